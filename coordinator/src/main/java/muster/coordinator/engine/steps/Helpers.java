package muster.coordinator.engine.steps;

import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.StepLog;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/** Chooses the member of the leader role that acts for another node, or for the cluster. */
public final class Helpers {
    private final Cluster cluster;

    public Helpers(Cluster cluster) {
        this.cluster = cluster;
    }

    public static boolean canHelp(Node node) {
        return node.isConnected()
                && node.stage().joined()
                && !node.progress().isBeingForced()
                && !node.isGoing()
                && node.isLeader();
    }

    /** The one that was last chosen, whatever has become of it. */
    public @Nullable Node assignedTo(StepLog log) {
        return cluster.nodes().withKey(log.helper());
    }

    /** It stays the same while it is in reach, and while it may be in the middle of a step that cannot be repeated elsewhere. */
    public Optional<Node> bestFor(StepLog log) {
        return bestFor(log, null);
    }

    /** As {@link #bestFor}, for a step that must not run on its own subject. */
    public Optional<Node> bestBesides(Node subject) {
        return bestFor(subject.log(), subject);
    }

    private Optional<Node> bestFor(StepLog log, @Nullable Node barred) {
        Node current = assignedTo(log);
        if (current != null && !current.isGone() && !current.equals(barred)) {
            boolean pinned = runningOnHelper(log).anyMatch(entry -> !entry.repeatable());
            boolean outdone = current.findings().isUnhealthy()
                    && cluster.leaders().all().stream()
                            .anyMatch(other -> other.findings().isHealthy()
                                    || other.findings().awaitsCheck());
            if ((canHelp(current) && !outdone) || pinned || !current.contact().wasTried()) {
                return Optional.of(current).filter(Helpers::canHelp);
            }
        }
        // With an empty store, a leader that has yet to be heard from may be the one that has the step in hand.
        if (current == null
                && !cluster.revoked().keys().contains(log.helper())
                && runningOnHelper(log).findAny().isPresent()
                && cluster.leaders().expectedAway().stream()
                        .anyMatch(leader ->
                                !leader.isEnrolled() && !leader.contact().wasTried())) {
            return Optional.empty();
        }
        return best(barred);
    }

    /** One whose own check fails is the last resort, and one that has yet to answer it is waited for. */
    public Optional<Node> best() {
        return best(null);
    }

    private Optional<Node> best(@Nullable Node barred) {
        Node fallback = null;
        boolean unchecked = false;
        for (Node node : cluster.leaders().all()) {
            if (node.equals(barred)) {
                continue;
            }
            boolean unknown = node.findings().isUnchecked();
            unchecked |= unknown;
            if (canHelp(node)
                    && node.removal() == null
                    && node.stage() == Stage.MEMBER
                    && !unknown
                    && !node.findings().isUnhealthy()) {
                return Optional.of(node);
            }
            if (canHelp(node) && (fallback == null || unfitnessOf(node) < unfitnessOf(fallback))) {
                fallback = node;
            }
        }
        return unchecked ? Optional.empty() : Optional.ofNullable(fallback);
    }

    private static Stream<StepLogRecord.Entry> runningOnHelper(StepLog log) {
        return log.withStatus(StepResult.Status.RUNNING)
                .filter(entry -> !log.helper().isEmpty() && entry.executor().equals(log.helper()));
    }

    /** An old member that waits to go is better than a new one that has yet to be ready. */
    private static int unfitnessOf(Node node) {
        return node.result().hasFailed() || node.findings().isUnhealthy()
                ? 2
                : node.progress().isOnProbation() ? 1 : 0;
    }
}
