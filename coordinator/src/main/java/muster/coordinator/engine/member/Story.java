package muster.coordinator.engine.member;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Statuses;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.plan.Phase;
import org.jspecify.annotations.Nullable;

/** What people are shown of one node. It is derived from each result as that is reported, and no decision goes by it. */
public final class Story {
    private static final int HISTORY = 24;
    private static final Set<Cause> KNOWN_ONLY_AT_WORK = Set.of(
            Cause.SLOT,
            Cause.ROLL_STOPPED,
            Cause.BAD_INPUT,
            Cause.UNHEALTHY,
            Cause.ALARM,
            Cause.QUORUM,
            Cause.MEMBERS,
            Cause.OUTPUTS,
            Cause.AFTER);
    private static final PhaseResult UNCHECKED = PhaseResult.waiting(Cause.IDLE, "its last check did not end");

    private final Node node;
    private final Nodes nodes;
    private final List<NodeRecord.Moment> history = new ArrayList<>();
    private Status status = Status.of(NodeState.ABSENT, Cause.CONNECTING, "connecting");
    private @Nullable PhaseResult heldBack;
    private Removal.@Nullable Why evictedFor;
    private long since;
    private boolean unhealthy;

    Story(Node node, Nodes nodes) {
        this.node = node;
        this.nodes = nodes;
        since = nodes.run.now();
    }

    public Status status() {
        return status;
    }

    /** Why the last run left the node short of the plan, which a command that only looks on cannot work out again. */
    public Optional<PhaseResult> heldBack() {
        return Optional.ofNullable(heldBack);
    }

    /** Present while the last that is known of this name is that its machine was evicted. */
    public Optional<Removal.Why> evictedFor() {
        return Optional.ofNullable(evictedFor);
    }

    public long since() {
        return since;
    }

    /** The node stands for a machine that was turned away, and not for one that has gone. */
    public boolean isOfStranger() {
        return !node.isEnrolled()
                && !node.isListed()
                && node.predecessor().isEmpty()
                && status.state() == NodeState.ABSENT;
    }

    /**
     * What to say of a listed blank once the cluster is down.
     *
     * @param trouble absent if nobody dials it
     */
    public PhaseResult afterDown(@Nullable PhaseResult trouble) {
        if (status.state() == NodeState.LEFT) {
            return status.cause() == Cause.IDLE
                    ? PhaseResult.waiting(Cause.NONE, Removal.Why.DOWN.story())
                    : node.result();
        }
        return trouble != null
                ? trouble
                : status.state() == NodeState.ABSENT && status.cause() != Cause.CONNECTING
                        ? node.result()
                        : PhaseResult.waiting(Cause.IDLE, "the cluster is down");
    }

    /** A check has been answered, which outdates what an earlier one found. */
    public void noteChecked(PhaseResult health) {
        // A voter is expected to fail for a while when a step is changing it.
        boolean failed = health.cause() == Cause.UNHEALTHY
                && node.stage().joined()
                && (unhealthy || node.stage() == Stage.MEMBER || !node.log().isAnyRunning());
        if (failed != unhealthy) {
            unhealthy = failed;
            node.store();
            if (failed || health.isDone()) {
                nodes.run.audit(failed ? "unhealthy" : "healthy", node.name(), health.reason());
            }
        }
        if (heldBack != null && Set.of(Cause.UNHEALTHY, Cause.ALARM, Cause.IDLE).contains(heldBack.cause())) {
            heldBack = null;
        }
    }

    /** For a machine that is out, or the blank that stands in its place. With {@code members}, one that was only forgotten has not left. */
    public void noteOut(Removal removal, boolean evicted) {
        boolean unproved = removal.why() == Removal.Why.REMOVED
                && !removal.unconfirmed().isEmpty()
                && nodes.run.plan().leaderRole().has(Phase.MEMBERS);
        PhaseResult result = PhaseResult.waiting(Cause.NONE, removal.why().story() + removal.notes());
        node.settle(result);
        show(Statuses.statusOf(result, evicted ? NodeState.EVICTED : unproved ? NodeState.ABSENT : NodeState.LEFT));
        evictedFor = evicted ? removal.why() : null;
    }

    boolean wasUnhealthy() {
        return unhealthy;
    }

    List<NodeRecord.Moment> history() {
        return List.copyOf(history);
    }

    void follow(PhaseResult result, boolean isNew) {
        if (nodes.run.isConverging() && node.removal() == null) {
            heldBack = null;
        }
        if (isNew || node.isEnrolled()) {
            show(Statuses.statusOf(result, stateOf(result)));
        }
    }

    void restore(NodeRecord record) {
        status = record.status();
        PhaseResult result = Statuses.resultOf(status);
        boolean failedToDetect = record.progress().stage() == Stage.WAITING && result.hasFailed();
        heldBack = failedToDetect || KNOWN_ONLY_AT_WORK.contains(result.cause()) ? result : null;
        if (heldBack == null && record.unhealthy()) {
            heldBack = PhaseResult.failed(Cause.UNHEALTHY, "its last check failed");
        } else if (result.cause() == Cause.CHECKING
                || result.equals(UNCHECKED)
                || (result.cause() == Cause.NO_HELPER
                        && record.progress().stage() == Stage.MEMBER
                        && record.removal() == null)) {
            heldBack = UNCHECKED;
        }
        since = record.since();
        unhealthy = record.unhealthy();
        history.addAll(record.history());
    }

    void goOnFrom(Story earlier) {
        status = earlier.status;
        history.addAll(earlier.history);
    }

    private NodeState stateOf(PhaseResult result) {
        Removal removal = node.removal();
        Cause cause = result.cause();
        if (removal != null) {
            return node.isGone()
                            && (removal.isOfEndedCluster()
                                    || !nodes.run.plan().leaderRole().has(Phase.MEMBERS))
                    ? NodeState.LEFT
                    : NodeState.LEAVING;
        }
        if (cause == Cause.UPGRADING || cause == Cause.CHECKING || cause == Cause.HELD) {
            return NodeState.WAITING;
        }
        if (!node.isConnected() && cause != Cause.LOST) {
            return cause == Cause.NONE
                    ? NodeState.LEFT
                    : cause != Cause.IDLE
                            ? NodeState.ABSENT
                            : node.contact().trouble().isPresent() ? NodeState.LEFT : NodeState.WAITING;
        }
        if (cause == Cause.CONFLICT || node.isOutranked()) {
            return NodeState.ABSENT;
        }
        if (!result.isWorking()) {
            return cause == Cause.UNLISTED && node.stage() == Stage.MEMBER ? NodeState.READY : NodeState.WAITING;
        }
        boolean running = result.is(PhaseResult.Kind.RUNNING);
        return node.progress().isBeingForced()
                ? NodeState.CONFIGURING
                : switch (node.stage()) {
                    case SETUP -> NodeState.SETUP;
                    case WAITING -> running ? NodeState.SETUP : NodeState.WAITING;
                    case ADMITTING, JOINING, CHECKING -> node.isFounder() ? NodeState.INITIALIZING : NodeState.JOINING;
                    case MEMBER -> running ? NodeState.CONFIGURING : NodeState.WAITING;
                    case CONFIGURING, RECHECKING -> NodeState.CONFIGURING;
                };
    }

    /** Nobody was watching a node that this process finds gone, so it is known to be there only until it was last seen. */
    private long startOf(NodeState state, NodeRecord.@Nullable Moment last) {
        long seen = node.contact().lastSeen();
        return state == NodeState.ABSENT && node.isEnrolled() && !node.contact().wasHeard() && seen > 0
                ? Math.min(nodes.run.now(), Math.max(seen, last == null ? 0 : last.at()))
                : nodes.run.now();
    }

    private void show(Status after) {
        Status before = status;
        if (after.equals(before)) {
            return;
        }
        status = after;
        evictedFor = null;
        NodeRecord.Moment last = history.isEmpty() ? null : history.get(history.size() - 1);
        // Every run begins with a moment of not knowing, which is no part of the node's story.
        if (after.cause() != Cause.CONNECTING
                && after.cause() != Cause.CHECKING
                && (last == null || last.state() != after.state())) {
            last = new NodeRecord.Moment(after.state(), startOf(after.state(), last));
            history.add(last);
            history.subList(0, Math.max(0, history.size() - HISTORY)).clear();
        }
        if (after.state() != before.state()
                || before.cause() == Cause.CONNECTING
                || !Objects.equals(after.step(), before.step())
                || since == 0) {
            since = (after.step() == null || after.cause() == Cause.UNHEALTHY)
                            && last != null
                            && last.state() == after.state()
                    ? last.at()
                    : nodes.run.now();
        }
        nodes.run.emit(
                new Effect.Changed(node.isConnected() ? node.handle() : node.name(), node.role(), before, after));
        node.store();
    }
}
