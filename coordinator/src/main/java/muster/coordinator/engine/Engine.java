package muster.coordinator.engine;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import muster.coordinator.MusterException;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.machine.Trouble;
import muster.coordinator.engine.membership.Down;
import muster.coordinator.engine.membership.Enrolment;
import muster.coordinator.engine.membership.NodeList;
import muster.coordinator.engine.membership.Ownership;
import muster.coordinator.engine.membership.Rekeying;
import muster.coordinator.engine.membership.Removals;
import muster.coordinator.engine.membership.Revocations;
import muster.coordinator.engine.membership.Scouting;
import muster.coordinator.engine.membership.Tombstones;
import muster.coordinator.engine.phase.Absence;
import muster.coordinator.engine.phase.Finish;
import muster.coordinator.engine.phase.Lifecycle;
import muster.coordinator.engine.phase.Phases;
import muster.coordinator.engine.phase.Recover;
import muster.coordinator.engine.phase.RoleOrder;
import muster.coordinator.engine.poll.MemberList;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.recovery.GoalKeeper;
import muster.coordinator.engine.recovery.MembershipCopies;
import muster.coordinator.engine.recovery.PrintRecovery;
import muster.coordinator.engine.recovery.RosterRecovery;
import muster.coordinator.engine.recovery.Rosters;
import muster.coordinator.engine.session.Dialling;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.ClusterAuthorities;
import muster.coordinator.engine.state.FixedVars;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.StepLog;
import muster.coordinator.engine.state.Story;
import muster.coordinator.engine.steps.Handover;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.LocalCopies;
import muster.coordinator.engine.steps.Lookups;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.engine.steps.Renewals;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.engine.steps.Resolver;
import muster.coordinator.engine.steps.StepOutputs;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Delivery;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.KeyProgress;
import muster.coordinator.model.Keying;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Status;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Phase;
import muster.coordinator.secrets.Secrecy;
import muster.protocol.Message;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/**
 * Decides what runs where. One thread owns it: that thread feeds in events and requests, calls {@link #decide}, stores the
 * records, and only then carries out the effects. Any other thread reads what the decisions say.
 */
public final class Engine {
    private final Cluster cluster;
    private final Formations formations;
    private final Lookups lookups;
    private final Handover handover;
    private final Probes probes;
    private final Recover recover;
    private final MemberList members;
    private final Rosters rosters;
    private final NodeList list;
    private final Removals removals;
    private final Revocations revocations;
    private final Enrolment enrolment;
    private final Ownership ownership;
    private final Scouting scouting;
    private final Scheduler scheduler;
    private final Outcomes outcomes;
    private final GoalKeeper goals;
    private @Nullable Node toRecover;
    private boolean judged;

    /** For a cluster whose keys are no concern of the caller's. */
    public Engine(Snapshot snapshot, Goal goal, Sealer sealer, boolean listening, long now) {
        this(snapshot, goal, sealer, Keying.NONE, listening, now);
    }

    /** @param listening nodes can dial in */
    public Engine(Snapshot snapshot, Goal goal, Sealer sealer, Keying keying, boolean listening, long now) {
        cluster = new Cluster(snapshot, goal, sealer, keying, now);
        for (NodeRecord record : snapshot.nodes()) {
            cluster.nodes()
                    .add(Node.restore(
                            cluster,
                            record,
                            listening
                                    && record.progress().stage().enlisted()
                                    && (!record.former()
                                            || (record.removal() != null
                                                    && record.removal().step() != Removal.Step.EVICT))));
        }
        formations = new Formations(cluster, snapshot.cluster());
        Dialling dialling = new Dialling(cluster, formations, listening);

        lookups = new Lookups(cluster);
        Resolver resolver = new Resolver(cluster, formations, lookups);
        MembershipCopies memberships = new MembershipCopies(cluster, resolver);
        StepOutputs outputs = new StepOutputs(cluster, formations);
        Repeats repeats = new Repeats(cluster);
        handover = new Handover(cluster, resolver, lookups, outputs, memberships);
        Jobs jobs = new Jobs(cluster, resolver, repeats, handover, outputs);

        rosters = new Rosters(cluster, formations);
        goals = new GoalKeeper(cluster, formations, rosters);
        RosterRecovery rosterRecovery = new RosterRecovery(cluster, formations, rosters);
        PrintRecovery prints = new PrintRecovery(cluster, lookups);
        list = new NodeList(cluster, formations, dialling);
        removals = new Removals(cluster, list);
        revocations = new Revocations(cluster, formations, rosters, rosterRecovery);
        enrolment = new Enrolment(cluster, formations, rosterRecovery, revocations, removals);

        ownership = new Ownership(cluster, formations, rosterRecovery, listening);
        scouting = new Scouting(cluster, formations, rosterRecovery, revocations);
        probes = new Probes(cluster, resolver);
        Tombstones tombstones = new Tombstones(cluster, dialling);
        members = new MemberList(cluster, probes, snapshot.cluster().strangers());
        Poll poll = new Poll(cluster, formations, members);
        recover = new Recover(cluster, formations, jobs, handover, poll, removals, tombstones);
        LocalCopies copies = new LocalCopies(cluster, resolver, lookups);
        Renewals renewals = new Renewals(cluster, jobs, resolver);
        RoleOrder order = new RoleOrder(cluster, jobs, copies, renewals);
        Phases phases = new Phases(
                cluster,
                formations,
                jobs,
                memberships,
                rosters,
                tombstones,
                probes,
                members,
                poll,
                recover,
                copies,
                order);
        Lifecycle lifecycle =
                new Lifecycle(cluster, phases, memberships, new Absence(formations, repeats), jobs, renewals);
        Finish finish = new Finish(cluster, formations, jobs, new Helpers(cluster), lookups, copies);
        scheduler = new Scheduler(
                cluster,
                formations,
                dialling,
                list,
                revocations,
                lifecycle,
                prints,
                finish,
                rosters,
                order,
                lookups,
                goals,
                new Down(cluster, formations, goals, rosters),
                members);
        outcomes = new Outcomes(cluster, formations, rosters, prints, lookups, members);
        pursue(goal, now);
    }

    /** Throws, having changed nothing, if the goal cannot be met. */
    public void pursue(Goal asked, long now) {
        ownership.check(asked);
        boolean sameCluster = !ownership.wouldEmpty(asked);
        Goal goal = goals.completed(asked, sameCluster);
        if (sameCluster && cluster.revoked().wereLeadersTried()) {
            refuseIfOutdated(asked);
        }
        list.check(goal, sameCluster);
        if (goal.mode() != Goal.Mode.OBSERVE && sameCluster) {
            FixedVars.check(cluster, goal.plan());
        }
        cluster.setClock(now);
        if (!goal.run().equals(cluster.goal().run())) {
            lookups.forgetAll();
        }
        cluster.pursue(goal);
        ownership.follow(goal);

        // A second `down` looks again for the nodes that the first one missed.
        if (cluster.isConverging() || goal.mode() == Goal.Mode.DOWN) {
            formations.noteDown(false);
        }
        list.follow(goal.nodes());
        scouting.follow(goal);
        goals.follow(asked);
        if (!cluster.isObserving()) {
            cluster.audit(
                    "requested",
                    "",
                    cluster.isConverging() ? "up" + (goal.prune() ? " --prune" : "") : Text.lower(goal.mode()));
        }
    }

    /** Whether {@link #pursue} might refuse it for what this store knows, and so should hear from the nodes first. */
    public boolean needsAnswers(Goal goal) {
        return ownership.dependsOnWhoAnswers(goal) || goals.objectionTo(goal).isPresent();
    }

    /** For such a goal, has the leaders that only it lists tried too. */
    public void tryListedFor(Goal goal) {
        if (ownership.wouldRemoveAll(goal)) {
            scouting.lookAtListed(goal);
        }
    }

    /** Terraform has destroyed this state's module. */
    public void noteDestroyed(String state, String by) {
        if (cluster.owner() != null && cluster.owner().state().equals(state)) {
            cluster.noteDestroyed(true);
            cluster.audit("destroyed", "", "Terraform destroyed the module", by);
        }
    }

    private void refuseIfOutdated(Goal goal) {
        goals.objectionTo(goal).ifPresent(objection -> {
            throw MusterException.refused(objection);
        });
    }

    /** Throws if the cluster has a newer goal than this one's plan, or is being taken down. */
    public void refuseIfOutdated(String by) {
        if (cluster.goal().mode() != Goal.Mode.CONVERGE) {
            refuseIfOutdated(new Goal(Goal.Mode.REMOVE, goals.asked().plan(), null, false, false, "", by));
        }
    }

    /** Throws, having changed nothing, if a node is unknown or the last of the leader role. */
    public void remove(List<String> names, boolean skipEvict, boolean skipDrain, String by) {
        refuseIfOutdated(by);
        // Such a store dials nobody, and so would call a member of a later cluster removed.
        if (formations.isDown() && cluster.nodes().enrolledCount() == 0) {
            throw MusterException.refused(
                    "this store has the cluster as down, so nothing was removed. If it has been formed again from another store, move this one aside");
        }
        removals.remove(names, skipEvict, skipDrain, by);
        cluster.upgrades().wantLeaders();
    }

    /** Has every member run its {@code check} afresh, until {@link #hasChecked}. */
    public void check() {
        cluster.checkups().request();
        cluster.nodes().wakeAll();
    }

    public boolean hasChecked() {
        return outcomes.areChecksDone();
    }

    /** Has the voters asked, until {@link #hasJudgedRecovery}. Throws if no cluster could be recovered on this node. */
    public void prepareRecovery(String name) {
        toRecover = recover.survivorAmong(list.meantBy(name));
        judged = false;
        cluster.upgrades().wantLeaders();
    }

    public boolean hasJudgedRecovery() {
        return judged || cluster.upgrades().setbackOfLeaders().isPresent();
    }

    /** Once it {@link #hasJudgedRecovery}. Throws, having changed nothing, if the cluster still has a quorum. */
    public void recover(String name, boolean newest, String by) {
        refuseIfOutdated(by);
        toRecover = null;
        cluster.upgrades().setbackOfLeaders().ifPresent(setback -> {
            throw MusterException.refused(setback);
        });
        recover.begin(recover.survivorAmong(list.meantBy(name)), newest, by);
    }

    /** As {@link #outcome}, for {@link #recover}. */
    public Optional<Outcome> recoveryOutcome(String name) {
        return outcomes.ofRecovery(name);
    }

    /** Returns the labels of the steps cleared, {@code finish} included if this node runs it. */
    public List<String> retry(String name, boolean skip, String by) {
        List<String> cleared = new ArrayList<>();
        List<Node> nodes = list.meantBy(name);
        for (Node node : nodes) {
            if (node.progress().isBeingForced()) {
                throw MusterException.refused(node.name() + " is in a recovery, whose steps only `muster recover "
                        + node.name() + " --yes` runs again. To call it off: muster up --cancel-recovery");
            }
            // Its other failures were tolerated.
            cleared.addAll(Repeats.clear(node.log(), node.result()::isAt, skip));
            node.changed();
        }
        StepLog finish = cluster.finish().log();
        if (nodes.stream().anyMatch(node -> node.key().equals(finish.helper()))) {
            cleared.addAll(Repeats.clear(finish, label -> true, skip));
        }
        cleared.forEach(label -> cluster.audit("requested", name, (skip ? "skip " : "retry ") + label, by));
        return cleared;
    }

    /** The name is {@code token/NAME} or {@code viewer/NAME}. */
    public void revoke(String name, String by) {
        revocations.revoke(name, by);
    }

    /** Its agent is being replaced, so its silence until then counts toward no eviction. */
    public void excuse(String name, long until) {
        cluster.nodes().withHandle(name).ifPresent(node -> node.contact().excuseUntil(until));
    }

    /** The nodes whose agents the goal waits for, in the order to replace them. Empty until every node has been tried. */
    public List<String> dueForUpgrade() {
        return hasTriedAll()
                ? cluster.upgrades().due().stream().map(Node::handle).toList()
                : List.of();
    }

    public void beginUpgrade(String name) {
        cluster.nodes().withHandle(name).ifPresent(cluster.upgrades()::begin);
    }

    /**
     * @param setback why it still has its old agent, if it has
     * @param mayPass trying again later could help
     */
    public void endUpgrade(String name, @Nullable Status setback, boolean mayPass) {
        cluster.nodes().withHandle(name).ifPresent(node -> cluster.upgrades().end(node, setback, mayPass));
    }

    /** Leave to start a new cluster is for one request, and one use. */
    public void withdrawReinit() {
        cluster.withdrawReinit();
    }

    public void audit(String kind, String node, String detail, String by) {
        cluster.audit(kind, node, cluster.secrets().mask(detail), by);
    }

    /** Has secrets read again. */
    public void refreshSecrets() {
        lookups.refreshSecrets();
    }

    public void handle(Event event, long now) {
        cluster.setClock(now);
        if (event instanceof Event.Greeted greeted) {
            if (!scouting.onHello(greeted)) {
                enrolment.onHello(greeted);
            }
        } else if (event instanceof Event.Received received) {
            receive(received.session(), received.message());
        } else if (event instanceof Event.Closed closed) {
            enrolment.onClosed(closed.session());
            Optional.ofNullable(cluster.nodes().onSession(closed.session()))
                    .ifPresent(node -> node.contact().detach(closed.why()));
        } else if (event instanceof Event.Unreachable failed) {
            String reason = cluster.secrets().mask(failed.reason());
            cluster.scouts().noteUnreachable(failed.node(), new Trouble(failed.cause(), reason).isWrongKey());
            Optional.ofNullable(cluster.nodes().named(failed.node()))
                    .ifPresent(node -> node.contact().noteUnreachable(failed.cause(), reason));
            Optional.ofNullable(cluster.nodes().withKey(failed.node()))
                    .ifPresent(node -> node.contact().search().noteUnreachable(failed.cause(), reason));
        } else if (event instanceof Event.LocalResult local) {
            handover.onLocalResult(local.result());
        } else if (event instanceof Event.Found found) {
            lookups.onFound(found);
        }
    }

    /** Works out all that follows from the events so far. */
    public Decision decide(long now) {
        cluster.setClock(now);
        scheduler.settle();
        if (toRecover != null && !judged && !cluster.upgrades().areLeadersAwaited()) {
            judged = recover.judge(toRecover);
            scheduler.settle();
        }
        return cluster.nodes().takeDecision(this::clusterRecord);
    }

    /** When {@link #decide} should be called again if nothing happens before. */
    public long nextDeadline() {
        return scheduler.dueAt();
    }

    /** Present once the goal is met, or nothing more will happen without an operator. Throws if the leaders have shown it to be out of date. */
    public Optional<Outcome> outcome() {
        // Nothing has been run, so how the nodes stand is beside the point.
        if (hasTriedAll() && !cluster.standing().objection().isEmpty()) {
            throw MusterException.refused(cluster.standing().objection());
        }
        return outcomes.ofGoal();
    }

    /** As {@link #outcome}, for {@link #remove}. */
    public Optional<Outcome> removalOutcome(List<String> names) {
        return outcomes.ofRemoval(names);
    }

    /** Who has yet to get to this coordinator's keys. Present once nothing more is under way. */
    public Optional<KeyProgress> keyProgress() {
        return outcomes.isQuiet() ? Optional.of(new Rekeying(cluster).progress()) : Optional.empty();
    }

    /** As {@link #keyProgress}, at once: good for the agents' age and the user data. */
    public KeyProgress keyProspects() {
        return new Rekeying(cluster).progress();
    }

    public Delivery delivery() {
        return revocations.delivery();
    }

    /** Every leader has been tried, and those in reach have what they should keep. */
    public boolean hasDelivered() {
        return cluster.leaders().untried().isEmpty() && rosters.isSettled();
    }

    /** Until it does, nobody is given a secret or a file, and nobody joins. */
    public boolean knowsRevocations() {
        return cluster.revoked().areAllKnown();
    }

    /** The store began empty, and has yet to hear from enough leaders. */
    public boolean isRebuilding() {
        return cluster.revoked().isRebuilding();
    }

    /** Every node has been tried at least once. */
    public boolean hasTriedAll() {
        return cluster.nodes().wereAllTried();
    }

    public Optional<Long> sessionOf(String name) {
        return cluster.nodes()
                .withHandle(name)
                .filter(Node::isConnected)
                .map(node -> node.contact().session());
    }

    public Goal goal() {
        return cluster.goal();
    }

    /** As {@link #goal}, without the vars that the cluster remembers. */
    public Goal asked() {
        return goals.asked();
    }

    /** The one thing that it shares: any thread may mask with it. */
    public Secrecy secrecy() {
        return cluster.secrets().secrecy();
    }

    public Snapshot snapshot() {
        return new Snapshot(
                clusterRecord(),
                cluster.nodes().all().stream().map(Node::toRecord).toList(),
                List.copyOf(cluster.revoked().keys()));
    }

    boolean isScout(String dial) {
        return cluster.scouts().placeOf(dial).isPresent();
    }

    Optional<String> handleOn(long session) {
        return Optional.ofNullable(cluster.nodes().onSession(session)).map(Node::handle);
    }

    Optional<Removal.Why> evictedFor(String name) {
        return cluster.nodes().withHandle(name).flatMap(node -> node.story().evictedFor());
    }

    private void receive(long session, Message message) {
        Node node = cluster.nodes().onSession(session);
        if (message instanceof Message.Welcomed) {
            enrolment.onWelcomed(session);
        } else if (node != null && message instanceof Message.Result result) {
            if (!probes.onResult(node, result.result())) {
                handover.onResult(node, result.result());
            }
        } else if (node != null && message instanceof Message.Kept kept) {
            node.receipts().onKept(kept.digest());
        } else if (node != null && message instanceof Message.Left left) {
            removals.onLeft(node, left.farewell());
        }
    }

    private ClusterRecord clusterRecord() {
        Map<String, Integer> counts = new TreeMap<>();
        cluster.plan().roles().values().forEach(role -> counts.put(role.name(), role.count()));
        return new ClusterRecord(
                cluster.term().store(),
                cluster.term().number(),
                formations.current(),
                formations.retired(),
                formations.isDown(),
                cluster.finish().log().toRecord(),
                cluster.finish().serial(),
                Story.statusOf(cluster.finish().result()),
                List.copyOf(cluster.revoked().names()),
                cluster.plan().leader(),
                counts,
                formations.refusal(),
                isRebuilding(),
                cluster.secrets().prints(),
                cluster.roles().evictSources(),
                formations.systemId().orElse(null),
                cluster.plan().leaderRole().has(Phase.RECOVER),
                cluster.owner(),
                cluster.scouts().unfinished().orElse(null),
                cluster.standing().record(),
                cluster.standing().knownTo(),
                cluster.isDestroyed(),
                new ClusterAuthorities(cluster).ofMembers().orElse(null),
                cluster.revoked().certificates(),
                members.strangers());
    }
}
