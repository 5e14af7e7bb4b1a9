package muster.coordinator.engine.operation;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Adoption;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.quorum.Action;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;
import muster.protocol.util.Text;

/** A surviving leader removes the node from the cluster. Then the machine is forgotten. */
public record Evict(
        Run run,
        Nodes nodes,
        Revoked revoked,
        KnownGoal knownGoal,
        EvictSteps evictSteps,
        Adoption adoption,
        Formations formations,
        Jobs jobs,
        Helpers helpers,
        Tombstones tombstones,
        Poll poll,
        Confirmation confirmation) {

    static PhaseResult awaitHelper(Node node, String leader) {
        node.await(Agenda.Topic.HELPER);
        return PhaseResult.awaitingLeader("waiting for a live " + leader + " to evict it");
    }

    PhaseResult advance(Node node) {
        Removal removal = requireNonNull(node.removal());
        if (!node.stage().enlisted()
                || !(formations.isCurrent(node.progress().formation()) || isBeingTakenDown(removal))
                || revoked.keys().contains(node.key())) {
            tombstones.bury(node, removal, false);
            return PhaseResult.done();
        }
        // It stays on record until all have gone, so that it can still be evicted if the teardown is called off.
        if (removal.why() == Removal.Why.DOWN
                && (run.isTakingDown() || knownGoal.record().ending())) {
            // With no formation that topic is woken at every turn, and the teardown's end wakes every node anyway.
            if (formations.current() != null) {
                node.await(Agenda.Topic.FORMATION);
            }
            return PhaseResult.waiting(Cause.NONE, removal.why().story() + removal.notes());
        }
        if (adoption.isBack(node) && !adoption.isBeingEvicted(node)) {
            tombstones.letBack(node);
            return PhaseResult.done();
        }
        PhaseResult result = removal.why() == Removal.Why.RECOVERED
                ? forget(node, removal, EvictSteps.Chosen.NEEDLESS)
                : removal.skipEvict() ? skip(node, removal) : evict(node, removal);
        return result.isDone() || result.hasFailed() ? result : result.adding(removal.notes());
    }

    private boolean isBeingTakenDown(Removal removal) {
        return removal.why() == Removal.Why.DOWN && run.isTakingDown() && !formations.isDown();
    }

    private PhaseResult evict(Node node, Removal removal) {
        PhaseResult turn = awaitTurn(node);
        if (!turn.isDone()) {
            return turn;
        }
        node.log().forget(id -> !node.isSubjectOf(Phase.EVICT, id));
        Node helper = helpers.bestFor(node.log()).orElse(null);
        if (helper == null) {
            return awaitHelper(node, run.leader());
        }
        node.log().assignHelper(helper.key());
        EvictSteps.Chosen chosen = evictSteps.of(node);
        PhaseResult result = jobs.advance(
                Job.delegated(Phase.EVICT, chosen.steps(), node, helper)
                        .because((node.isConnected() ? node.handle() : node.name()) + " is gone"),
                poll.permit(Action.REMOVE, node));
        result = result.isDone() ? confirmation.await(node, chosen) : result;
        if (!result.isDone()) {
            return result;
        }
        if (!chosen.steps().isEmpty()) {
            nodes.groups().stream()
                    .flatMap(group -> group.arriving().stream())
                    .filter(other -> (other.stage() == Stage.ADMITTING || other.stage() == Stage.JOINING)
                            && other.rules().steps(Phase.ADMIT).stream()
                                    .anyMatch(step -> step.capture().secret()))
                    .toList()
                    .forEach(other -> other.progress().noteOvertaken());
        }
        return forget(
                node, removal, confirmation.isInPlan() ? new EvictSteps.Chosen(chosen.steps(), List.of()) : chosen);
    }

    private PhaseResult skip(Node node, Removal removal) {
        confirmation.outdate();
        return forget(node, removal, EvictSteps.Chosen.SKIPPED);
    }

    private PhaseResult awaitTurn(Node node) {
        long undecided = adoption.undecidedUntil(node);
        boolean mayBeBack = node.rules().has(Phase.DETECT) && !node.contact().wasTried();
        if (!adoption.isBeingEvicted(node) && (mayBeBack || undecided > run.now())) {
            node.await(Agenda.Topic.REMOVAL);
            node.await(Agenda.Topic.SUCCESSOR);
            node.await(Agenda.Topic.VOTERS);
            if (undecided > run.now()) {
                node.wakeAt(undecided);
            }
            String reason = "waiting to learn whether its machine is still in the cluster";
            return undecided == Long.MAX_VALUE
                    ? PhaseResult.waiting(Cause.REMOVAL, reason)
                    : PhaseResult.preparing(reason);
        }
        // With an empty store, a leader that has yet to be heard from may know that this was done already.
        if (!node.hasEvictionBegun() && !nodes.leaders().untried().isEmpty()) {
            node.await(Agenda.Topic.REMOVAL);
            return PhaseResult.preparing("trying to reach every " + run.leader() + " first");
        }
        Optional<Node> ahead = Exits.firstOfTooMany(node, other -> isAhead(other, node));
        if (ahead.isPresent()) {
            node.await(Agenda.Topic.REMOVAL);
            return PhaseResult.waiting(
                    Cause.REMOVAL, "waiting for " + ahead.get().name() + " to be evicted first");
        }
        // Its admission may still be under way, and would add it again behind the eviction's back.
        Node admitter = helpers.assignedTo(node.log());
        if (admitter != null
                && admitter.orders().asked().keySet().stream().anyMatch(id -> node.isSubjectOf(Phase.ADMIT, id))) {
            return PhaseResult.of(
                    PhaseResult.Kind.RUNNING,
                    Cause.RUNNING,
                    "waiting for its admission on " + admitter.name() + " to end");
        }
        return PhaseResult.done();
    }

    private PhaseResult forget(Node node, Removal removal, EvictSteps.Chosen chosen) {
        boolean evicted = chosen.omitted().isEmpty();
        Removal ended = removal.at(
                Removal.Step.EVICT,
                Stream.of(removal.unconfirmed(), chosen.tolerated(node), chosen.omitted())
                        .flatMap(List::stream)
                        .toList());
        run.audit(evicted ? "evicted" : "forgotten", node.name(), Text.lower(removal.why()) + ended.notes());
        tombstones.bury(node, ended, evicted);
        return PhaseResult.done();
    }

    /** An eviction that the gate holds is in nobody's way, since another may be what frees it. Voters then take turns by the step. */
    private static boolean isAhead(Node other, Node node) {
        return !other.equals(node)
                && other.hasEvictionBegun()
                && (node.hasEvictionBegun()
                        ? node.isLeader() && other.result().is(PhaseResult.Kind.RUNNING)
                        : !other.result().is(PhaseResult.Kind.BLOCKED));
    }
}
