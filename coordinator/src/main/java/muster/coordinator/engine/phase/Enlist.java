package muster.coordinator.engine.phase;

import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Group;
import muster.coordinator.engine.member.Move;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.operation.Exits;
import muster.coordinator.engine.operation.Replace;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Formation;
import muster.coordinator.plan.Plan;

/** Holds a node until the cluster can take it. The founder goes straight on to {@link Init}. */
public record Enlist(Run run, Nodes nodes, Revoked revoked, Formations formations, Helpers helpers, Replace replace)
        implements NodePhase {
    @Override
    public PhaseResult advance(Node node) {
        Formation formation = formations.current();
        // With no coordinator at work, what would hold it up is still the better reason.
        if (!node.isDriven()
                && (formations.isDown()
                        || !node.isExpected()
                        || (formation == null && nodes.leaders().expectedAway().isEmpty()))) {
            return idle();
        }
        if (formations.found(node)) {
            ViaFacts.note(node, node);
            node.move(Move.FOUND_OR_ADOPT);
            return PhaseResult.done();
        }
        if (formation == null || !formation.initialized()) {
            node.await(Agenda.Topic.FORMATION);
            return PhaseResult.waiting(
                    Cause.INIT, formation == null ? "waiting for init" : "waiting for init on " + formation.founder());
        }
        Optional<Node> predecessor = removalInTheWay(node);
        if (predecessor.isPresent()) {
            node.await(Agenda.Topic.REMOVAL);
            String name = predecessor.get().name();
            return PhaseResult.waiting(
                    Cause.REMOVAL,
                    "waiting for " + (name.equals(node.name()) ? "the earlier " : "") + name + " to be evicted");
        }
        PhaseResult turn = replace.awaitJoin(node);
        if (!turn.isDone()) {
            return turn;
        }
        if (helpers.bestFor(node.log()).isEmpty()) {
            return helpers.awaitAdmitter(node);
        }
        // Once enlisted it would be a member, whom no revoked token keeps out.
        if (!revoked.areAllKnown()) {
            return node.isDriven() || revoked.wereLeadersTried() ? revoked.awaitAll(run.leader()) : idle();
        }
        PhaseResult slot = node.group().takeSlot(node, Group.Wants.JOIN);
        return slot.isDone() && !node.isDriven() ? idle() : slot;
    }

    @Override
    public void conclude(Node node) {
        formations.enlist(node);
        if (replace.isSuccessor(node)) {
            node.progress().beginProbation();
        }
    }

    private PhaseResult idle() {
        return PhaseResult.waiting(
                Cause.IDLE,
                formations.isDown() ? "the cluster is down" : "it has yet to join, and no coordinator is at work");
    }

    /** A dead voter must go before another is added, and no node may join under a name or address still on the books. */
    private Optional<Node> removalInTheWay(Node node) {
        Stream<Node> sameRole =
                Exits.forGoing(node) == Plan.Role.UNLIMITED || (!node.isLeader() && replace.isSuccessor(node))
                        ? Stream.empty()
                        : node.group().departing().stream().filter(other -> other.isGoing() || !other.isConnected());
        Stream<Node> samePlace = nodes.census().going().stream()
                .filter(other ->
                        other.name().equals(node.name()) || other.address().equals(node.address()));
        return Stream.concat(sameRole, samePlace).findFirst();
    }
}
