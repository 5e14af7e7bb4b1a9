package muster.coordinator.engine.phase;

import java.util.Optional;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Group;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.plan.Plan;

/** Whose move it is while machines take the places of others. No member goes before its successor has proved itself. */
record Succession(Cluster cluster, VoterSuccession voters) {
    /** Done if it may begin to join. */
    PhaseResult awaitJoin(Node node) {
        Optional<Node> namesake = cluster.nodes()
                .formerlyNamed(node.name())
                .filter(old -> !old.isGoing())
                .filter(old -> !mayStayUntilSucceeded(old))
                .findFirst();
        PhaseResult turn;
        if (namesake.isPresent()) {
            turn = PhaseResult.waiting(Cause.REMOVAL, "waiting for the earlier " + node.name() + " to leave");
        } else if (node.isLeader()) {
            turn = voters.awaitMove(node, NodeState.WAITING);
        } else {
            turn = node.group().departing().isEmpty()
                            || countUnderway(node.group()) < node.rules().parallel()
                    ? PhaseResult.done()
                    : PhaseResult.waiting(Cause.REMOVAL, "waiting for the replacements before it");
        }
        if (!turn.isDone()) {
            cluster.agenda().await(Agenda.Topic.REMOVAL, node);
        }
        return turn;
    }

    /** Done if an outgoing node in reach may begin to go. */
    PhaseResult awaitGo(Node node) {
        if (Successors.goesAtOnce(cluster, node) || Successors.isRenamed(cluster, node)) {
            return PhaseResult.done();
        }
        if (!cluster.isConverging()) {
            return PhaseResult.waiting(NodeState.LEAVING, Cause.IDLE, "it stays a member until its turn to go");
        }
        if (node.isLeader()) {
            return voters.awaitMove(node, NodeState.LEAVING);
        }
        Group group = node.group();
        int unfilled = group.incoming().size() - group.outgoing().size();
        boolean due = Successors.of(cluster, node)
                .map(next -> Successors.leavesFirst(cluster, node)
                        ? Successors.isSetUp(next) && unfilled < node.rules().parallel()
                        : !next.isIncoming())
                .orElse(unfilled < 0);
        return due
                ? PhaseResult.done()
                : PhaseResult.waiting(NodeState.LEAVING, Cause.REMOVAL, "waiting for its successor");
    }

    /** Whether a node that joins now is taking another's place. */
    boolean isSuccessor(Node node) {
        return !node.group().outgoing().isEmpty();
    }

    private boolean mayStayUntilSucceeded(Node old) {

        return old.isOutgoing()
                && old.isConnected()
                && !Successors.leavesFirst(cluster, old)
                && !Successors.goesAtOnce(cluster, old);
    }

    /** Successors that have begun to join, until the machines that they replace are out. */
    private long countUnderway(Group group) {
        return cluster.role(group.role()).parallel() == Plan.Role.UNLIMITED
                ? 0
                : group.onProbation().size()
                        + group.departing().stream()
                                .filter(old -> old.isOutgoing()
                                        && Successors.of(cluster, old)
                                                .filter(next -> !next.isIncoming())
                                                .isPresent())
                                .count();
    }
}
