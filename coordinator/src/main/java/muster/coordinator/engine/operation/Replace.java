package muster.coordinator.engine.operation;

import java.util.Optional;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Group;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.plan.Plan;

/**
 * Whose move it is while machines take the places of others. No member goes before its successor has proved itself. Outside
 * the leader role a node waits only for its namesake, a slot or its place in a queue, so that thousands cost little.
 */
public record Replace(Run run, Nodes nodes, Successors successors, VoterTurns voters) {
    /** Done if it may begin to join. */
    public PhaseResult awaitJoin(Node node) {
        Optional<Node> namesake = nodes.formerlyNamed(node.name())
                .filter(old -> !old.isGoing() && !mayStayUntilSucceeded(old))
                .findFirst();
        if (node.isLeader() || namesake.filter(Node::isLeader).isPresent()) {
            node.await(Agenda.Topic.REMOVAL);
        }
        if (namesake.filter(old -> successors.isInItsOwnWay(old)).isPresent()) {
            return PhaseResult.failed(
                    Cause.BAD_INPUT,
                    "it cannot join beside the earlier " + node.name() + ", which is the only " + run.leader()
                            + "; list it under a new name");
        }
        if (namesake.isPresent()) {
            return PhaseResult.waiting(Cause.REMOVAL, "waiting for the earlier " + node.name() + " to leave");
        }
        return node.isLeader() ? voters.awaitMove(node) : PhaseResult.done();
    }

    /** Done if an outgoing node in reach may begin to go. */
    PhaseResult awaitGo(Node node) {
        if (successors.goesAtOnce(node) || successors.isRenamed(node)) {
            return PhaseResult.done();
        }
        if (!run.isConverging() || successors.isOrphaned(node)) {
            return PhaseResult.waiting(Cause.IDLE, "it stays a member until its turn to go");
        }
        if (node.isLeader()) {
            return voters.awaitMove(node);
        }
        return isDue(node) ? PhaseResult.done() : PhaseResult.waiting(Cause.REMOVAL, "waiting for its successor");
    }

    /** Whether a node that joins now is taking another's place. */
    public boolean isSuccessor(Node node) {
        return !node.group().outgoing().isEmpty();
    }

    private boolean isDue(Node node) {
        Group group = node.group();
        Node next = successors.of(node).orElse(null);
        if (next != null && !successors.leavesFirst(node)) {
            return !next.isIncoming() && !next.progress().isHearsay();
        }
        if (next != null && !Successors.isSetUp(next)) {
            return false;
        }
        // With no limit, one goes first, so that a bad image does not empty the role.
        boolean untried = node.rules().parallel() == Plan.Role.UNLIMITED && !group.hasProvenSuccessor();
        int mayLack = next == null ? 0 : untried ? 1 : node.rules().parallel();
        boolean due = group.incoming().size() - group.outgoing().size() < mayLack;
        if (!due) {
            group.awaitTurn(node, next == null);
        }
        return due;
    }

    private boolean mayStayUntilSucceeded(Node old) {
        return old.isOutgoing() && old.isConnected() && !successors.leavesFirst(old) && !successors.goesAtOnce(old);
    }
}
