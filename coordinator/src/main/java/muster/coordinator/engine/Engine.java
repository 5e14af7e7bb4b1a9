package muster.coordinator.engine;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import muster.coordinator.Exit;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Delivery;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Lookup;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Stage;
import muster.coordinator.model.Status;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Reference;
import muster.coordinator.secrets.Secrecy;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.util.Text;

/**
 * Decides what runs where. One thread owns it: it feeds in events and requests, calls {@link #decide}, stores the
 * records, and only then carries out the effects.
 */
public final class Engine {
    /** How long a node that dials in is given to show up before it counts as out of reach. */
    private static final long DIAL_IN_MILLIS = 10_000;

    private final Cluster cluster;
    private final Sessions sessions;
    private final Jobs jobs;
    private final Lifecycle lifecycle;
    private final Removals removals;
    private final Rosters rosters;
    private final Revocations revocations;
    private final Enrolment enrolment;
    private final Silence silence;
    private final Finisher finisher;
    private long dialInDeadline;
    private boolean usesRoleFacts;

    /**
     * @param listening nodes can dial in
     */
    public Engine(Snapshot snapshot, Goal goal, Sealer sealer, boolean listening, long now) {
        cluster = new Cluster(snapshot, goal, sealer, now);
        MembershipCopies standings = new MembershipCopies(cluster);
        sessions = new Sessions(cluster);
        jobs = new Jobs(cluster, standings);
        lifecycle = new Lifecycle(cluster, jobs, standings);
        removals = new Removals(cluster, jobs, standings, sessions);
        rosters = new Rosters(cluster, sessions);
        revocations = new Revocations(cluster, sessions, rosters);
        enrolment = new Enrolment(cluster, sessions, removals, rosters, revocations);
        silence = new Silence(cluster, removals);
        finisher = new Finisher(cluster, jobs);
        dialInDeadline = listening ? now + DIAL_IN_MILLIS : Long.MAX_VALUE;
        for (Node node : cluster.nodes()) {
            node.probed = !listening || !node.stage.enlisted() || node.former;
            cluster.save(node);
        }
        pursue(goal, now);
    }

    /** Throws, having changed nothing, if the goal cannot be met. */
    public void pursue(Goal goal, long now) {
        Requests.check(cluster, goal);
        cluster.now = now;
        if (!goal.run().equals(cluster.goal.run())) {
            cluster.found.clear();
            cluster.sought.clear();
        }
        cluster.goal = goal;
        cluster.down &= !cluster.converging();
        Eviction.noteSources(cluster);
        cluster.rosterStale = true;
        cluster.saveRecord();
        usesRoleFacts = goal.plan().references().anyMatch(reference -> reference.scope() == Reference.Scope.ROLE);
        goal.plan().roles().keySet().forEach(role -> cluster.group(role).factsStale = true);
        if (goal.nodes() != null) {
            Requests.list(cluster, sessions, goal.nodes());
        }
        for (Node node : cluster.nodes()) {
            if (node.removal != null
                    && node.removal.why() == Removal.Why.PRUNED
                    && !node.isGoing()
                    && cluster.converging()) {
                node.removal = null;
            }
            sessions.updateDialling(node);
            sessions.updateAddress(node);
            cluster.touch(node);
        }
        if (goal.mode() != Goal.Mode.OBSERVE) {
            cluster.audit(
                    "requested",
                    "",
                    goal.mode() == Goal.Mode.CONVERGE
                            ? "up" + (goal.prune() ? " --prune" : "")
                            : Text.lower(goal.mode()));
        }
    }

    /** Throws, having changed nothing, if a node is unknown or the last of the leader role. */
    public void remove(List<String> names, boolean skipEvict, String by) {
        Requests.remove(cluster, removals, names, skipEvict, by);
    }

    /** Returns the labels of the steps cleared, {@code finish} included if this node runs it. */
    public List<String> retry(String name, boolean skip, String by) {
        return Requests.retry(cluster, name, skip, by);
    }

    /** The name is {@code token/NAME} or {@code viewer/NAME}. */
    public void revoke(String name, String by) {
        revocations.revoke(name, by);
    }

    public Delivery delivery() {
        return revocations.delivery();
    }

    /** Every leader has been tried, and those in reach have what they should keep. */
    public boolean hasDelivered() {
        return cluster.leaders().unprobed.isEmpty() && rosters.isSettled();
    }

    /** Until it does, nobody is given a secret or a file, and nobody joins. */
    public boolean knowsRevocations() {
        return cluster.knowsRevocations();
    }

    /** The store began empty, and has yet to hear from enough leaders. */
    public boolean isRebuilding() {
        return cluster.rebuilding;
    }

    public Secrecy secrecy() {
        return cluster.secrecy;
    }

    /** Leave to start a new cluster is for one request, and one use. */
    public void withdrawReinit() {
        Goal goal = cluster.goal;
        cluster.goal = new Goal(goal.mode(), goal.plan(), goal.nodes(), goal.prune(), false, goal.run(), goal.by());
    }

    /** A copy to try a goal on, away from this engine's thread. */
    public DryRun rehearsal() {
        return new DryRun(cluster, snapshot());
    }

    public boolean isRevoked(String name) {
        return cluster.revokedNames.contains(name);
    }

    public void audit(String kind, String node, String detail, String by) {
        cluster.audit(kind, node, cluster.secrecy.masker().mask(detail), by);
    }

    /** Has secrets read again. The old values stand until the new ones arrive, and if they do not. */
    public void refreshSecrets() {
        cluster.found.keySet().stream()
                .filter(lookup -> lookup.kind() == Lookup.Kind.SECRET)
                .forEach(lookup -> cluster.emit(
                        new Effect.Look(lookup, cluster.plan().secrets().get(lookup.name()))));
    }

    public void handle(Event event, long now) {
        cluster.now = now;
        if (event instanceof Event.Greeted greeted) {
            enrolment.onHello(greeted);
        } else if (event instanceof Event.Received received) {
            receive(received.session(), received.message());
        } else if (event instanceof Event.Closed closed) {
            enrolment.onClosed(closed.session());
            Optional.ofNullable(cluster.bySession.get(closed.session()))
                    .ifPresent(node -> sessions.detach(node, closed.why()));
        } else if (event instanceof Event.Unreachable failed) {
            Optional.ofNullable(cluster.byName.get(failed.node()))
                    .ifPresent(node -> sessions.unreachable(
                            node, failed.cause(), cluster.secrecy.masker().mask(failed.reason())));
        } else if (event instanceof Event.LocalResult local) {
            onResult(cluster.runningLocally, "", local.result());
        } else if (event instanceof Event.Found found) {
            onFound(found);
        }
    }

    /** Works out all that follows from the events so far. */
    public Decision decide(long now) {
        cluster.now = now;
        expire();
        do {
            revocations.review();
            refreshRoleFacts();
            while (!cluster.agenda.isEmpty()) {
                Node node = cluster.agenda.iterator().next();
                cluster.agenda.remove(node);
                advance(node);
            }
            revocations.review();
            review();
        } while (!cluster.agenda.isEmpty()
                || (usesRoleFacts && cluster.groups.values().stream().anyMatch(group -> group.factsStale)));
        Unprinted.review(cluster);
        finisher.advance();
        rosters.publish();
        return cluster.takeDecision();
    }

    /** When {@link #decide} should be called again if nothing happens before. */
    public long nextDeadline() {
        long leaving = cluster.going.stream()
                .filter(node -> !node.isGone() && node.leaveDeadline > 0)
                .mapToLong(node -> node.leaveDeadline)
                .min()
                .orElse(Long.MAX_VALUE);
        return Math.min(Math.min(leaving, dialInDeadline), Math.min(rosters.dueAt(), silence.dueAt()));
    }

    /** Every node has been tried at least once. */
    public boolean allProbed() {
        return cluster.allProbed();
    }

    /** Present once the goal is met, or nothing more will happen without an operator. */
    public Optional<Outcome> outcome() {
        if (!isQuiet()) {
            return Optional.empty();
        }
        if (cluster.goal.mode() == Goal.Mode.DOWN) {
            return cluster.down && !cluster.anyDeparting() ? Optional.of(downOutcome()) : Optional.empty();
        }
        if (!cluster.refusal.isEmpty()) {
            return Optional.of(new Outcome(Exit.REFUSED, cluster.refusal));
        }
        if (!cluster.sorted(Cause.Sort.REFUSED).isEmpty()) {
            return Optional.of(new Outcome(Exit.REFUSED, ""));
        }
        if (!cluster.sorted(Cause.Sort.FAILED).isEmpty() || cluster.finishStatus.state() == NodeState.FAILED) {
            return Optional.of(new Outcome(Exit.FAILED, ""));
        }
        return cluster.allReady() && cluster.finishStatus.equals(Status.READY)
                ? Optional.of(Outcome.DONE)
                : Optional.empty();
    }

    /** As {@link #outcome}, for {@link #remove}. */
    public Optional<Outcome> removalOutcome(List<String> names) {
        List<Node> departing = cluster.groups.values().stream()
                .flatMap(group -> group.departing.stream())
                .toList();
        if (departing.stream().noneMatch(node -> names.contains(node.name))) {
            return rosters.isSettled() ? Optional.of(Outcome.DONE) : Optional.empty();
        }
        boolean stuck = departing.stream().noneMatch(node -> node.status.cause().sort() == Cause.Sort.WORKING)
                && cluster.allProbed()
                && departing.stream()
                        .anyMatch(node -> node.status.state() == NodeState.FAILED
                                || node.status.cause() == Cause.NO_HELPER
                                || node.status.cause() == Cause.LEADERS);
        String advice = cluster.knowsRevocations()
                ? "To forget a node without its evict steps, add --skip-evict."
                : "Bring back the other " + cluster.plan().leader()
                        + " nodes, or name those that are gone in the same `muster remove`.";
        return stuck ? Optional.of(new Outcome(Exit.FAILED, advice)) : Optional.empty();
    }

    public Snapshot snapshot() {
        return new Snapshot(
                cluster.toRecord(),
                cluster.nodes().stream().map(node -> node.toRecord(cluster.now)).toList(),
                List.copyOf(cluster.revokedKeys));
    }

    public Optional<Long> sessionOf(String name) {
        return Optional.ofNullable(cluster.byName.get(name))
                .filter(Node::isConnected)
                .map(node -> node.session);
    }

    public Goal goal() {
        return cluster.goal;
    }

    private boolean isQuiet() {
        return cluster.allProbed()
                && cluster.sorted(Cause.Sort.WORKING).isEmpty()
                && cluster.unsaved.isEmpty()
                && !Unprinted.isPending(cluster)
                && cluster.finishStatus.cause().sort() != Cause.Sort.WORKING
                && rosters.isSettled();
    }

    /** A node that would not talk to us, or that obeys another coordinator, is still a member of something. */
    private Outcome downOutcome() {
        return cluster.sorted(Cause.Sort.REFUSED).isEmpty() ? Outcome.DONE : new Outcome(Exit.REFUSED, "");
    }

    private void receive(long session, Message message) {
        Node node = cluster.bySession.get(session);
        if (message instanceof Message.Welcomed) {
            enrolment.onWelcomed(session);
        } else if (node == null) {
            return;
        } else if (message instanceof Message.Result result) {
            onResult(node.asked, node.key, result.result());
        } else if (message instanceof Message.Kept kept && kept.digest().equals(node.rosterSent)) {
            node.rosterKept = kept.digest();
        } else if (message instanceof Message.Kept kept) {
            node.standingKept = kept.digest().equals(node.standingSent) ? kept.digest() : node.standingKept;
            cluster.index(node, true);
            if (node.stage != Stage.MEMBER) {
                cluster.wake(node);
            } else if (node.admitter != null && node.standingKept.equals(node.standingSent)) {
                cluster.send(node.admitter, new Message.Forget(Job.prefixFor(node)));
                node.admitter = null;
            }
        } else if (message instanceof Message.Left left) {
            // Someone ran `muster-agent leave` on it, and would not thank us for bringing it back unasked.
            node.listed &= node.removal != null
                    || left.farewell().reason() != LeaveReport.Reason.REMOVE
                    || left.farewell().returning();
            removals.onFarewell(node, Results.clean(left.farewell(), cluster.secrecy));
        }
    }

    /** A result counts only from the executor that was asked for it. */
    private void onResult(Map<String, Job> asked, String executor, StepResult result) {
        boolean ended = result.status() != StepResult.Status.RUNNING;
        Job job = ended ? asked.remove(result.id()) : asked.get(result.id());
        if (job == null) {
            return;
        }
        jobs.onResult(job, executor, result);
        Optional.ofNullable(job.subject()).ifPresent(cluster::wake);
        boolean wroteLocally = executor.isEmpty()
                || job.steps().stream().anyMatch(step -> step.action().kind() == Task.Kind.SEND);
        if (ended && wroteLocally) {
            cluster.found
                    .values()
                    .removeIf(found -> found.lookup().kind() == Lookup.Kind.PATH || found.error() != null);
            cluster.wake(Cluster.Topic.LOOKUP);
        }
    }

    private void onFound(Event.Found found) {
        Event.Found earlier = cluster.found.get(found.lookup());
        cluster.sought.remove(found.lookup());
        if (earlier != null && earlier.error() == null && (found.error() != null || found.equals(earlier))) {
            return;
        }
        cluster.found.put(found.lookup(), found);
        if (found.lookup().kind() == Lookup.Kind.SECRET && found.error() == null) {
            cluster.declare(found.lookup().name(), found.value());
        }
        cluster.wake(Cluster.Topic.LOOKUP);
        if (earlier != null) {
            cluster.nodes().forEach(cluster::wake);
        }
    }

    private void advance(Node node) {
        sessions.updateDialling(node);
        if (node.removal == null
                && !node.listed
                && node.listing != null
                && !node.key.isEmpty()
                && cluster.goal.prune()
                && cluster.converging()) {
            removals.begin(node, Removal.queued(Removal.Why.PRUNED, false));
        }
        Optional<Status> status = node.removal == null ? Optional.of(lifecycle.advance(node)) : removals.advance(node);
        status.ifPresent(value -> cluster.setStatus(node, value));
    }

    private void expire() {
        if (cluster.now >= dialInDeadline) {
            dialInDeadline = Long.MAX_VALUE;
            for (Node node : cluster.nodes()) {
                if (!node.probed && node.dialling == null) {
                    sessions.unreachable(node, Cause.NOT_DIALLED_IN, "it has not dialled in");
                }
            }
        }
        cluster.going.stream()
                .filter(node -> !node.isGone() && cluster.now >= node.leaveDeadline)
                .forEach(cluster::wake);
        silence.check();
    }

    private void refreshRoleFacts() {
        boolean changed = false;
        for (Group group : usesRoleFacts ? cluster.groups.values() : List.<Group>of()) {
            changed |= group.factsStale
                    && group.refreshFacts(cluster.roleOf(group.role).count());
        }
        if (changed) {
            cluster.nodes().forEach(cluster::wake);
        }
    }

    /** The rules about the cluster as a whole, applied when no single node has more to do. */
    private void review() {
        if (cluster.goal.mode() == Goal.Mode.DOWN && !cluster.down && cluster.allProbed()) {
            cluster.down = true;
            removals.retire();
        }
        String refusal = cluster.converging() && isHeadless()
                ? "the cluster was initialised, and no " + cluster.plan().leader()
                        + " is left to admit others. To start a new one, run `muster up --reinit` or `muster down`."
                : "";
        if (!refusal.isEmpty() && cluster.goal.reinit()) {
            withdrawReinit();
            removals.retire();
        } else if (!refusal.equals(cluster.refusal) && cluster.converging()) {
            cluster.refusal = refusal;
            cluster.saveRecord();
        }
        if (cluster.converging() && cluster.knowsRevocations()) {
            lifecycle
                    .founder()
                    .filter(node -> node.stage == Stage.WAITING && node.status.cause() == Cause.INIT)
                    .ifPresent(cluster::wake);
        }
        if (!cluster.converging()
                && cluster.formation == null
                && cluster.leaders().expectedAway.isEmpty()) {
            cluster.wake(Cluster.Topic.FORMATION);
        }
        for (Group group : cluster.groups.values()) {
            // One at a time, since the node woken may no longer want the slot.
            if (group.hasFreeSlot(cluster.roleOf(group.role).parallel())) {
                group.slotQueue.stream()
                        .filter(node -> node.stage != Stage.MEMBER
                                || group.stalledRolls.isEmpty()
                                || !group.behindRoll.contains(node))
                        .findFirst()
                        .ifPresent(node -> {
                            group.slotQueue.remove(node);
                            cluster.agenda.add(node);
                        });
            }
        }
    }

    /** No member of the leader role is left, and none that is expected remains to be heard from. */
    private boolean isHeadless() {
        Group leaders = cluster.leaders();
        return cluster.formation != null
                && cluster.allProbed()
                && leaders.expectedAway.isEmpty()
                && leaders.all.stream()
                        .noneMatch(node ->
                                node.isConnected() && !node.isGone() && (node.stage.joined() || node.isFounder()))
                && leaders.expected.size() + leaders.departing.size()
                        >= cluster.plan().leaderRole().count();
    }
}
