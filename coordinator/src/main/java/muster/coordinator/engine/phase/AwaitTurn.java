package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import muster.coordinator.engine.membership.Removals;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Group;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.MembershipSync;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;

/** Holds a node that is to go until the cluster can spare it. One that is out of reach goes straight to {@link Evict}. */
record AwaitTurn(Cluster cluster, MembershipSync memberships, Removals removals, Voters voters) implements NodePhase {
    @Override
    public PhaseResult advance(Node node) {
        Removal removal = requireNonNull(node.removal());
        boolean down = removal.why() == Removal.Why.DOWN;
        boolean needsNoEvict = down || removal.why() == Removal.Why.RECOVERED;
        cluster.agenda().await(Agenda.Topic.REMOVAL, node);
        if (!node.contact().isProbed()) {
            return leaving(Cause.PREPARING, "trying to reach it");
        }
        if (!node.isConnected()) {
            if (!needsNoEvict
                    && node.isLeader()
                    && node.stage().joined()
                    && cluster.leaders().all().stream().noneMatch(Helpers::canHelp)) {
                return Evict.awaitHelper(cluster, node, NodeState.LEAVING);
            }
            return Leave.giveUp(node, "it could not be reached, so its leave hooks may not have run");
        }
        Optional<String> awaited =
                (node.isLeader() ? awaitedByLeader(node, removal) : Optional.<String>empty()).or(() -> aheadOf(node));
        if (awaited.isPresent()) {
            return leaving(Cause.REMOVAL, "waiting for " + awaited.get());
        }
        PhaseResult spared = needsNoEvict ? PhaseResult.done() : voters.spare(node, NodeState.LEAVING);
        if (!spared.isDone()) {
            return spared;
        }
        PhaseResult synced =
                node.isRoleInPlan() && !down ? memberships.sync(node, NodeState.LEAVING) : PhaseResult.done();
        // If they cannot be refreshed, the hooks that it has will do.
        if (synced.cause() == Cause.PREPARING) {
            return synced;
        }
        node.departure().moveTo(removal.at(Removal.Step.LEAVING, List.of()));
        return PhaseResult.done();
    }

    private Optional<String> awaitedByLeader(Node node, Removal removal) {
        Group leaders = node.group();
        if (removal.why() == Removal.Why.DOWN) {
            return cluster.nodes().groups().stream()
                    .filter(other ->
                            !other.equals(leaders) && !other.departing().isEmpty())
                    .map(other -> "every " + other.role() + " to leave first")
                    .findFirst()
                    .or(() -> Optional.of("the others to leave first")
                            .filter(unused ->
                                    node.isFounder() && leaders.departing().size() > 1));
        }
        if (node.stage().joined() && !removals.hasSurvivor(Set.of(node))) {
            return Optional.of("another " + node.role() + " to join, since it is the last");
        }
        if (removal.why() != Removal.Why.PRUNED || node.stage() != Stage.MEMBER || !cluster.isConverging()) {
            return Optional.empty();
        }
        return leaders.expected().stream()
                .filter(joiner -> joiner.isConnected()
                        && joiner.stage().compareTo(Stage.MEMBER) < 0
                        && !joiner.result().hasFailed())
                .map(joiner -> joiner.name() + " to join first")
                .findFirst();
    }

    private static Optional<String> aheadOf(Node node) {
        // The dead go first: they count against a quorum, and add nothing to it.
        return Slots.firstOfTooMany(node, other -> other.isGoing() || !other.isConnected())
                .map(first -> first.name() + " to go first");
    }

    private static PhaseResult leaving(Cause cause, String reason) {
        return PhaseResult.waiting(NodeState.LEAVING, cause, reason);
    }
}
