package muster.coordinator.engine.state;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.plan.Phase;
import org.jspecify.annotations.Nullable;

/** A node's latest result, and the story of its states that people are shown. */
public final class Condition {
    private static final int HISTORY = 24;
    private static final Set<Cause> KNOWN_ONLY_AT_WORK = Set.of(
            Cause.SLOT,
            Cause.ROLL_STOPPED,
            Cause.BAD_INPUT,
            Cause.UNHEALTHY,
            Cause.ALARM,
            Cause.QUORUM,
            Cause.OUTPUTS,
            Cause.AFTER);

    private static final PhaseResult UNCHECKED = PhaseResult.waiting(Cause.IDLE, "its last check did not end");

    private final Node node;
    private final Cluster cluster;
    private final List<NodeRecord.Moment> history = new ArrayList<>();
    private PhaseResult result = PhaseResult.waiting(NodeState.ABSENT, Cause.CONNECTING, "connecting");
    private @Nullable PhaseResult heldBack;
    private Removal.@Nullable Why evictedFor;
    private long since;
    private boolean unhealthy;

    Condition(Node node, Cluster cluster) {
        this.node = node;
        this.cluster = cluster;
        since = cluster.now();
    }

    /** Why the last run left it short of the plan, which an onlooker cannot work out again. */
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

    public void report(PhaseResult next) {
        if (cluster.isConverging() && node.removal() == null) {
            heldBack = null;
        }
        if (next.equals(result)) {
            return;
        }
        Status before = result.toStatus();
        Status after = next.toStatus();
        result = next;
        evictedFor = null;
        addToStory(before, after);
        cluster.outbox()
                .emit(new Effect.Changed(
                        node.isFormer() && node.isConnected() ? node.handle() : node.name(),
                        node.role(),
                        before,
                        after));
        node.store();
        if (!node.stage().enlisted()) {
            cluster.agenda().wake(Agenda.Topic.SUCCESSOR);
        }
        cluster.nodes().wakeNamesakesOf(node);
        if (node.isLeader()) {
            cluster.agenda().wake(Agenda.Topic.VOTERS);
        }
        if (next.cause() == Cause.BAD_INPUT) {
            cluster.agenda().wake(Agenda.Topic.ORDER);
        }
        if (next.cause() == Cause.CONFLICT) {
            node.group().outgoing().forEach(cluster.agenda()::wake);
        }
        if (!cluster.leaders().departing().isEmpty()) {
            cluster.agenda().wake(Agenda.Topic.REMOVAL);
        }
    }

    /** By the last check that this process or the one before it heard of. */
    public boolean wasUnhealthy() {
        return unhealthy;
    }

    /** A check has been answered, which outdates what an earlier one found. */
    public void noteChecked(boolean failed) {
        if (failed != unhealthy) {
            unhealthy = failed;
            node.store();
        }
        if (heldBack != null && Set.of(Cause.UNHEALTHY, Cause.ALARM, Cause.IDLE).contains(heldBack.cause())) {
            heldBack = null;
        }
    }

    /** For the blank that stands in the place of a machine that is out. */
    public void reportOut(Removal removal, boolean evicted) {
        report(PhaseResult.waiting(
                evicted ? NodeState.EVICTED : isUnproved(removal) ? NodeState.ABSENT : NodeState.LEFT,
                Cause.NONE,
                removal.why().story() + removal.notes()));
        evictedFor = evicted ? removal.why() : null;
    }

    PhaseResult result() {
        return result;
    }

    List<NodeRecord.Moment> history() {
        return List.copyOf(history);
    }

    void restore(NodeRecord record) {
        result = PhaseResult.restore(record.status());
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

    void takeResult(Condition earlier) {
        result = earlier.result;
    }

    void takeStory(Condition earlier) {
        takeResult(earlier);
        history.addAll(earlier.history);
    }

    private void addToStory(Status before, Status after) {
        NodeRecord.Moment last = history.isEmpty() ? null : history.get(history.size() - 1);
        // Every run begins with a moment of not knowing, which is no part of the node's story.
        if (after.cause() != Cause.CONNECTING
                && after.cause() != Cause.CHECKING
                && (last == null || last.state() != after.state())) {
            last = new NodeRecord.Moment(after.state(), cluster.now());
            history.add(last);
            if (history.size() > HISTORY) {
                history.remove(0);
            }
        }
        if (after.state() != before.state() || !Objects.equals(after.step(), before.step()) || since == 0) {
            since = (after.step() == null || after.cause() == Cause.UNHEALTHY)
                            && last != null
                            && last.state() == after.state()
                    ? last.at()
                    : cluster.now();
        }
    }

    /** The plan can ask the formed system, which has not said that the node is off its list. */
    private boolean isUnproved(Removal removal) {
        return removal.why() == Removal.Why.REMOVED
                && !removal.unconfirmed().isEmpty()
                && cluster.plan().leaderRole().has(Phase.MEMBERS);
    }
}
