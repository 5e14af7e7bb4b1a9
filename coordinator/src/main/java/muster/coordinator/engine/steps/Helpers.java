package muster.coordinator.engine.steps;

import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.StepLog;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/** Chooses the member of the leader role that acts for another node, or for the cluster. */
public record Helpers(Run run, Nodes nodes, Revoked revoked) {

    public static boolean canHelp(Node node) {
        return node.isConnected()
                && node.stage().joined()
                && !node.progress().isBeingForced()
                && !node.isGoing()
                && node.isLeader();
    }

    /** The one that was last chosen, whatever has become of it. */
    public @Nullable Node assignedTo(StepLog log) {
        return nodes.withKey(log.helper());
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
                    && nodes.leaders().all().stream()
                            .anyMatch(other -> other.findings().isHealthy()
                                    || other.findings().awaitsCheck());
            if ((canHelp(current) && !outdone) || pinned || !current.contact().wasTried()) {
                return Optional.of(current).filter(Helpers::canHelp);
            }
        }
        // With an empty store, a leader that has yet to be heard from may be the one that has the step in hand.
        if (current == null
                && !revoked.keys().contains(log.helper())
                && runningOnHelper(log).findAny().isPresent()
                && nodes.leaders().expectedAway().stream()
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
        for (Node node : nodes.leaders().all()) {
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

    /** For a node that no leader can admit just now. */
    public PhaseResult awaitAdmitter(Node node) {
        node.await(Agenda.Topic.HELPER);
        Node current = assignedTo(node.log());
        String leader = run.leader();
        String what = current != null && !current.isGone()
                ? current.name() + ", which began to admit it, to be in reach"
                : nodes.leaders().all().stream()
                                .anyMatch(other -> other.findings().isUnchecked())
                        ? "a " + leader + " to pass its check"
                        : "a live " + leader + " to be in reach";
        return PhaseResult.awaitingLeader("waiting for " + what);
    }
}
