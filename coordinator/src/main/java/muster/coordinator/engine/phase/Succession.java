package muster.coordinator.engine.phase;

import java.util.Optional;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Group;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.model.Cause;
import muster.coordinator.plan.Plan;

/**
 * Whose move it is while machines take the places of others. No member goes before its successor has proved itself. Outside
 * the leader role a node waits only for its namesake, a slot or its place in a queue, so that thousands cost little.
 */
record Succession(Cluster cluster, VoterSuccession voters) {
    /** Done if it may begin to join. */
    PhaseResult awaitJoin(Node node) {
        Optional<Node> namesake = cluster.nodes()
                .formerlyNamed(node.name())
                .filter(old -> !old.isGoing() && !mayStayUntilSucceeded(old))
                .findFirst();
        if (node.isLeader() || namesake.filter(Node::isLeader).isPresent()) {
            node.await(Agenda.Topic.REMOVAL);
        }
        if (namesake.filter(old -> Successors.isInItsOwnWay(cluster, old)).isPresent()) {
            return PhaseResult.failed(
                    Cause.BAD_INPUT,
                    "it cannot join beside the earlier " + node.name() + ", which is the only "
                            + cluster.plan().leader() + "; list it under a new name");
        }
        if (namesake.isPresent()) {
            return PhaseResult.waiting(Cause.REMOVAL, "waiting for the earlier " + node.name() + " to leave");
        }
        return node.isLeader() ? voters.awaitMove(node) : PhaseResult.done();
    }

    /** Done if an outgoing node in reach may begin to go. */
    PhaseResult awaitGo(Node node) {
        if (Successors.goesAtOnce(cluster, node) || Successors.isRenamed(cluster, node)) {
            return PhaseResult.done();
        }
        if (!cluster.isConverging() || Successors.isOrphaned(cluster, node)) {
            return PhaseResult.waiting(Cause.IDLE, "it stays a member until its turn to go");
        }
        if (node.isLeader()) {
            return voters.awaitMove(node);
        }
        return isDue(node) ? PhaseResult.done() : PhaseResult.waiting(Cause.REMOVAL, "waiting for its successor");
    }

    /** Whether a node that joins now is taking another's place. */
    boolean isSuccessor(Node node) {
        return !node.group().outgoing().isEmpty();
    }

    private boolean isDue(Node node) {
        Group group = node.group();
        Node next = Successors.of(cluster, node).orElse(null);
        if (next != null && !Successors.leavesFirst(cluster, node)) {
            return !next.isIncoming();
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
        return old.isOutgoing()
                && old.isConnected()
                && !Successors.leavesFirst(cluster, old)
                && !Successors.goesAtOnce(cluster, old);
    }
}
