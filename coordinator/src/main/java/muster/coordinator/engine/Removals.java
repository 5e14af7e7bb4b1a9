package muster.coordinator.engine;

import static java.util.Objects.requireNonNull;

import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Goal;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.util.Text;

/** Takes nodes out: leave on the node if it can be reached, then evict on a survivor. */
final class Removals {
    private static final long LEAVE_GRACE_MILLIS = 10_000;
    private static final int TOMBSTONES = 50;

    private final Cluster cluster;
    private final Jobs jobs;
    private final MembershipCopies standings;
    private final Sessions sessions;
    private final Deque<Node> tombstones = new ArrayDeque<>();

    Removals(Cluster cluster, Jobs jobs, MembershipCopies standings, Sessions sessions) {
        this.cluster = cluster;
        this.jobs = jobs;
        this.standings = standings;
        this.sessions = sessions;
        cluster.nodes().stream()
                .filter(node -> node.key.isEmpty() && !node.listed)
                .sorted(Comparator.comparingLong(node -> node.since))
                .forEach(tombstones::add);
    }

    void begin(Node node, Removal removal) {
        node.removal = removal;
        cluster.touch(node);
        cluster.wake(Cluster.Topic.HELPER);
    }

    void onFarewell(Node node, LeaveReport farewell) {
        Removal earlier = node.removal;
        // What it says now cannot take its eviction back.
        if (node.isGone() && !farewell.finished()) {
            return;
        }
        if (!farewell.finished()) {
            begin(
                    node,
                    (earlier == null ? Removal.queued(Removal.Why.LEFT, false) : earlier)
                            .at(Removal.Step.LEAVING, List.of()));
            return;
        }
        if (earlier == null || earlier.step() != Removal.Step.GONE) {
            String by = earlier == null || earlier.why() == Removal.Why.LEFT ? node.name : cluster.goal.by();
            cluster.audit("left", node.name, Text.lower(farewell.reason()) + notes(farewell.unconfirmed()), by);
        }
        begin(
                node,
                new Removal(
                        earlier == null ? Removal.Why.LEFT : earlier.why(),
                        Removal.Step.GONE,
                        farewell.unconfirmed(),
                        earlier != null && earlier.skipEvict(),
                        farewell.returning()));
    }

    /** Ends the formation. Its members leave, and none is evicted. */
    void retire() {
        if (cluster.formation != null) {
            cluster.retired.add(cluster.formation.id());
            cluster.audit("down", "", "");
        }
        cluster.formation = null;
        cluster.finish.load(StepLogRecord.EMPTY);
        cluster.finishStatus = Status.READY;
        cluster.refusal = "";
        cluster.saveRecord();
        for (Node node : cluster.nodes()) {
            Removal earlier = node.removal;
            if (earlier != null) {
                begin(
                        node,
                        new Removal(
                                Removal.Why.DOWN, earlier.step(), earlier.unconfirmed(), true, earlier.returning()));
            } else if (node.stage.enlisted()) {
                begin(node, Removal.queued(Removal.Why.DOWN, true));
            }
        }
    }

    /** Empty once the node is out. */
    Optional<Status> advance(Node node) {
        Removal removal = requireNonNull(node.removal);
        if (cluster.goal.mode() == Goal.Mode.OBSERVE) {
            return Optional.of(
                    node.status.state() == NodeState.FAILED
                                    && node.book
                                            .withStatus(StepResult.Status.FAILED)
                                            .anyMatch(entry -> !entry.cleared())
                            ? node.status
                            : Status.of(
                                    node.isGone() ? NodeState.LEFT : NodeState.LEAVING,
                                    Cause.IDLE,
                                    "it has yet to be evicted" + notes(removal.unconfirmed())));
        }
        return switch (removal.step()) {
            case QUEUED -> Optional.of(start(node, removal));
            case LEAVING -> Optional.of(leave(node, removal));
            case GONE -> evict(node, removal);
        };
    }

    /** Other members of the leader role that will stay. */
    boolean hasSurvivor(Set<Node> leaving) {
        return cluster.leaders().members.stream().anyMatch(other -> other.stage.joined() && !leaving.contains(other));
    }

    private Status start(Node node, Removal removal) {
        cluster.await(Cluster.Topic.REMOVAL, node);
        if (!node.probed) {
            return Status.of(NodeState.LEAVING, Cause.PREPARING, "trying to reach it");
        }
        if (!node.isConnected()) {
            if (removal.why() != Removal.Why.DOWN
                    && cluster.leads(node)
                    && node.stage.joined()
                    && cluster.leaders().all.stream().noneMatch(other -> !other.equals(node) && jobs.canHelp(other))) {
                cluster.await(Cluster.Topic.HELPER, node);
                return Status.of(
                        NodeState.LEAVING,
                        Cause.NO_HELPER,
                        "waiting for a live " + cluster.plan().leader() + " to evict it");
            }
            return giveUp(node, removal, "it could not be reached, so its leave hooks may not have run");
        }
        Optional<String> obstacle = obstacle(node, removal);
        if (obstacle.isPresent()) {
            return Status.of(NodeState.LEAVING, Cause.REMOVAL, "waiting for " + obstacle.get());
        }
        try {
            if (cluster.plan().roles().containsKey(node.role) && removal.why() != Removal.Why.DOWN) {
                standings.sync(node);
            }
        } catch (Resolver.Blocked blocked) {
            // If they cannot be refreshed, the hooks that it has will do.
            if (blocked.why == Cause.PREPARING) {
                return blocked.status(NodeState.LEAVING);
            }
        }
        begin(node, removal.at(Removal.Step.LEAVING, List.of()));
        return leave(node, requireNonNull(node.removal));
    }

    private Optional<String> obstacle(Node node, Removal removal) {
        Group group = cluster.group(node.role);
        boolean down = removal.why() == Removal.Why.DOWN;
        if (cluster.leads(node)) {
            for (Group other : cluster.groups.values()) {
                if (down && !other.equals(group) && !other.departing.isEmpty()) {
                    return Optional.of("every " + other.role + " to leave first");
                }
            }
            if (down && node.isFounder() && group.departing.size() > 1) {
                return Optional.of("the others to leave first");
            }
            if (!down && node.stage.joined() && !hasSurvivor(Set.of(node))) {
                return Optional.of("another " + node.role + " to join, since it is the last");
            }
            for (Node joiner : removal.why() == Removal.Why.PRUNED && node.stage == Stage.MEMBER
                    ? group.expected
                    : Set.<Node>of()) {
                if (joiner.isConnected()
                        && joiner.stage.compareTo(Stage.MEMBER) < 0
                        && joiner.status.state() != NodeState.FAILED
                        && cluster.converging()) {
                    return Optional.of(joiner.name + " to join first");
                }
            }
        }
        int limit = limitOf(node);
        if (limit == Plan.Role.UNLIMITED) {
            return Optional.empty();
        }
        // The dead go first: they count against a quorum, and add nothing to it.
        List<Node> ahead = group.departing.stream()
                .filter(other -> other.isGoing() || !other.isConnected())
                .limit(limit)
                .toList();
        return ahead.size() < limit ? Optional.empty() : Optional.of(ahead.get(0).name + " to go first");
    }

    private Status leave(Node node, Removal removal) {
        if (node.leaveDeadline == 0) {
            node.leaveDeadline = cluster.now + cluster.roleOf(node.role).leaveTimeoutMillis() + LEAVE_GRACE_MILLIS;
        }
        if (cluster.now >= node.leaveDeadline) {
            return giveUp(node, removal, "it did not report how its leave hooks ended");
        }
        if (node.isConnected() && !node.leaveSent) {
            node.leaveSent = true;
            cluster.send(
                    node,
                    new Message.Leave(
                            removal.why() == Removal.Why.DOWN ? LeaveReport.Reason.DOWN : LeaveReport.Reason.REMOVE));
        }
        return Status.of(NodeState.LEAVING, Cause.RUNNING, "running its leave hooks");
    }

    private Status giveUp(Node node, Removal removal, String note) {
        begin(node, removal.at(Removal.Step.GONE, node.stage.enlisted() ? List.of(note) : List.of()));
        return Status.of(NodeState.LEAVING, Cause.PREPARING, note);
    }

    private Optional<Status> evict(Node node, Removal removal) {
        Formation formation = cluster.formation;
        boolean known = node.stage.enlisted()
                && formation != null
                && node.formation != null
                && formation.id().equals(node.formation.id());
        if (!known || cluster.revokedKeys.contains(node.key)) {
            bury(node, removal, NodeState.LEFT);
            return Optional.empty();
        }
        Eviction eviction = Eviction.SKIPPED;
        Optional<Status> status = removal.skipEvict() ? Optional.empty() : awaitTurn(node);
        if (status.isEmpty() && !removal.skipEvict()) {
            eviction = Eviction.of(cluster, node);
            Node helper = requireNonNull(cluster.byKey.get(node.book.helper));
            status = jobs.advance(new Job(Phase.EVICT, eviction.steps(), node, node.book, helper, NodeState.LEAVING));
        }
        if (status.isPresent()) {
            Status shown = status.get();
            return Optional.of(
                    shown.state() == NodeState.FAILED
                            ? shown
                            : shown.with(NodeState.LEFT, shown.cause(), shown.reason() + notes(removal.unconfirmed())));
        }
        boolean evicted = eviction.omitted().isEmpty();
        List<String> unconfirmed = Stream.of(removal.unconfirmed(), eviction.tolerated(node), eviction.omitted())
                .flatMap(List::stream)
                .toList();
        cluster.audit(evicted ? "evicted" : "forgotten", node.name, Text.lower(removal.why()) + notes(unconfirmed));
        bury(node, removal.at(Removal.Step.GONE, unconfirmed), evicted ? NodeState.EVICTED : NodeState.LEFT);
        return Optional.empty();
    }

    /** Empty once it may be evicted, and has a helper. */
    private Optional<Status> awaitTurn(Node node) {
        // With an empty store, a leader that has yet to be heard from may know that this was done already.
        if (!cluster.leaders().unprobed.isEmpty() && !hasBegunEviction(node)) {
            cluster.await(Cluster.Topic.REMOVAL, node);
            return Optional.of(Status.waiting(
                    Cause.PREPARING, "trying to reach every " + cluster.plan().leader() + " first"));
        }
        int limit = limitOf(node);
        if (limit != Plan.Role.UNLIMITED && !hasBegunEviction(node)) {
            List<Node> ahead = cluster.group(node.role).departing.stream()
                    .filter(this::hasBegunEviction)
                    .limit(limit)
                    .toList();
            if (ahead.size() == limit) {
                cluster.await(Cluster.Topic.REMOVAL, node);
                return Optional.of(
                        Status.waiting(Cause.REMOVAL, "waiting for " + ahead.get(0).name + " to be evicted first"));
            }
        }
        // Its admission may still be under way, and would add it again behind the eviction's back.
        String prefix = Job.prefixFor(node);
        Node admitter = cluster.byKey.get(node.book.helper);
        if (admitter != null
                && admitter.asked.keySet().stream().anyMatch(id -> id.startsWith(prefix + Phase.ADMIT.key()))) {
            return Optional.of(
                    Status.waiting(Cause.RUNNING, "waiting for its admission on " + admitter.name + " to end"));
        }
        if (node.book.steps.keySet().removeIf(id -> !id.startsWith(prefix + Phase.EVICT.key()))) {
            cluster.save(node);
        }
        Optional<Node> helper = jobs.helperFor(node.book);
        if (helper.isEmpty()) {
            cluster.await(Cluster.Topic.HELPER, node);
            return Optional.of(Status.waiting(
                    Cause.NO_HELPER, "waiting for a live " + cluster.plan().leader() + " to evict it"));
        }
        if (!node.book.helper.equals(helper.get().key)) {
            node.book.helper = helper.get().key;
            cluster.save(node);
        }
        return Optional.empty();
    }

    private boolean hasBegunEviction(Node node) {
        return node.book.steps.keySet().stream().anyMatch(id -> id.startsWith(Job.prefixFor(node) + Phase.EVICT.key()));
    }

    /** Forgets the machine, and keeps its name for whichever comes next. */
    private void bury(Node node, Removal removal, NodeState state) {
        // One that missed `down` keeps its key, so that it can be told to leave when it turns up.
        if (!node.key.isEmpty() && (removal.why() != Removal.Why.DOWN || node.isConnected())) {
            cluster.revoke(node.key);
        }
        if (node.isConnected()) {
            cluster.emit(new Effect.Close(node.session));
            sessions.detach(node, "it left");
        }
        cluster.drop(node);
        if (node.former) {
            return;
        }
        Node blank = node.blank();
        blank.probed = !(node.listed
                && cluster.converging()
                && node.dialling != null
                && node.trouble != null
                && node.trouble.cause() == Cause.DISCONNECTED);
        cluster.add(blank);
        String story =
                switch (removal.why()) {
                    case REMOVED -> "it was removed";
                    case PRUNED -> "it was dropped from the node list";
                    case DOWN -> "the cluster was taken down";
                    case LEFT -> "it left by itself";
                    case REPLACED -> "it was replaced";
                    case SILENT -> "it was silent for too long";
                };
        cluster.setStatus(blank, Status.of(state, Cause.NONE, story + notes(removal.unconfirmed())));
        sessions.updateDialling(blank);
        tombstones.add(blank);
        if (tombstones.size() > TOMBSTONES) {
            Node oldest = tombstones.remove();
            if (cluster.holds(oldest) && oldest.key.isEmpty() && !oldest.listed) {
                cluster.drop(oldest);
            }
        }
    }

    private int limitOf(Node node) {
        return cluster.leads(node) ? 1 : cluster.roleOf(node.role).parallel();
    }

    private static String notes(List<String> unconfirmed) {
        return unconfirmed.isEmpty() ? "" : " (unconfirmed: " + String.join("; ", unconfirmed) + ")";
    }
}
