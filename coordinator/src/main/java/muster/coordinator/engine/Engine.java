package muster.coordinator.engine;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import muster.coordinator.MusterException;
import muster.coordinator.engine.machine.Trouble;
import muster.coordinator.engine.member.FixedVars;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.Statuses;
import muster.coordinator.engine.run.StepLog;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Delivery;
import muster.coordinator.model.Event;
import muster.coordinator.model.Goal;
import muster.coordinator.model.KeyProgress;
import muster.coordinator.model.Keying;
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
    private final Parts parts;
    private @Nullable Node toRecover;
    private boolean judged;

    /** For a cluster whose keys are no concern of the caller's. */
    public Engine(Snapshot snapshot, Goal goal, Sealer sealer, boolean listening, long now) {
        this(snapshot, goal, sealer, Keying.NONE, listening, now);
    }

    /** @param listening nodes can dial in */
    public Engine(Snapshot snapshot, Goal goal, Sealer sealer, Keying keying, boolean listening, long now) {
        parts = new Parts(snapshot, goal, sealer, keying, listening, now);
        pursue(goal, now);
    }

    /** Throws, having changed nothing, if the goal cannot be met. */
    public void pursue(Goal asked, long now) {
        parts.ownerCheck.check(asked);
        boolean sameCluster = !parts.ownerCheck.wouldEmpty(asked);
        Goal goal = parts.goals.completed(asked, sameCluster);
        if (sameCluster && parts.revoked.wereLeadersTried()) {
            refuseIfOutdated(asked);
        }
        parts.list.check(goal, sameCluster);
        if (goal.mode() != Goal.Mode.OBSERVE && sameCluster) {
            FixedVars.check(parts.nodes, goal.plan());
        }
        parts.run.setClock(now);
        if (!goal.run().equals(parts.run.id())) {
            parts.lookups.forgetAll();
        }
        parts.run.pursue(goal);
        parts.nodes.follow(goal.plan());
        parts.ownerCheck.follow(goal);

        // A second `down` looks again for the nodes that the first one missed.
        if (parts.run.isConverging() || goal.mode() == Goal.Mode.DOWN) {
            parts.formations.noteDown(false);
        }
        parts.list.follow(goal.nodes());
        parts.scouting.follow(goal);
        parts.goals.follow(asked);
        if (!parts.run.isObserving()) {
            parts.run.audit(
                    "requested",
                    "",
                    parts.run.isConverging() ? "up" + (goal.prune() ? " --prune" : "") : Text.lower(goal.mode()));
        }
    }

    /** Whether {@link #pursue} might refuse it for what this store knows, and so should hear from the nodes first. */
    public boolean needsAnswers(Goal goal) {
        return parts.ownerCheck.dependsOnWhoAnswers(goal)
                || parts.goals.objectionTo(goal).isPresent();
    }

    /** For such a goal, has the leaders that only it lists tried too. */
    public void tryListedFor(Goal goal) {
        if (parts.ownerCheck.wouldRemoveAll(goal)) {
            parts.scouting.lookAtListed(goal);
        }
    }

    /** Terraform has destroyed this state's module. */
    public void noteDestroyed(String state, String by) {
        if (parts.ownership.owner() != null && parts.ownership.owner().state().equals(state)) {
            parts.ownership.noteDestroyed(true);
            parts.run.audit("destroyed", "", "Terraform destroyed the module", by);
        }
    }

    private void refuseIfOutdated(Goal goal) {
        parts.goals.objectionTo(goal).ifPresent(objection -> {
            throw MusterException.refused(objection);
        });
    }

    /** Throws if the cluster has a newer goal than this one's plan, or is being taken down. */
    public void refuseIfOutdated(String by) {
        if (parts.run.goal().mode() != Goal.Mode.CONVERGE) {
            refuseIfOutdated(new Goal(Goal.Mode.REMOVE, parts.goals.asked().plan(), null, false, false, "", by));
        }
    }

    /** Throws, having changed nothing, if a node is unknown or the last of the leader role. */
    public void remove(List<String> names, boolean skipEvict, boolean skipDrain, String by) {
        refuseIfOutdated(by);
        // Such a store dials nobody, and so would call a member of a later cluster removed.
        if (parts.formations.isDown() && parts.nodes.enrolledCount() == 0) {
            throw MusterException.refused(
                    "this store has the cluster as down, so nothing was removed. If it has been formed again from another store, move this one aside");
        }
        parts.removals.remove(names, skipEvict, skipDrain, by);
        parts.upgrades.wantLeaders();
    }

    /** Has every member run its {@code check} afresh, until {@link #hasChecked}. */
    public void check() {
        parts.checkups.request();
        parts.nodes.wakeAll();
    }

    public boolean hasChecked() {
        return parts.outcomes.areChecksDone();
    }

    /** Has the voters asked, until {@link #hasJudgedRecovery}. Throws if no cluster could be recovered on this node. */
    public void prepareRecovery(String name) {
        toRecover = parts.recover.survivorAmong(parts.nodes.meantBy(name));
        judged = false;
        parts.upgrades.wantLeaders();
    }

    public boolean hasJudgedRecovery() {
        return judged || parts.upgrades.setbackOfLeaders().isPresent();
    }

    /** Once it {@link #hasJudgedRecovery}. Throws, having changed nothing, if the cluster still has a quorum. */
    public void recover(String name, boolean newest, String by) {
        refuseIfOutdated(by);
        toRecover = null;
        parts.upgrades.setbackOfLeaders().ifPresent(setback -> {
            throw MusterException.refused(setback);
        });
        parts.recover.begin(parts.recover.survivorAmong(parts.nodes.meantBy(name)), newest, by);
    }

    /** As {@link #outcome}, for {@link #recover}. */
    public Optional<Outcome> recoveryOutcome(String name) {
        return parts.outcomes.ofRecovery(name);
    }

    /** Returns the labels of the steps cleared, {@code finish} included if this node runs it. */
    public List<String> retry(String name, boolean skip, String by) {
        List<String> cleared = new ArrayList<>();
        List<Node> meant = parts.nodes.meantBy(name);
        for (Node node : meant) {
            if (node.progress().isBeingForced()) {
                throw MusterException.refused(node.name() + " is in a recovery, whose steps only `muster recover "
                        + node.name() + " --yes` runs again. To call it off: muster up --cancel-recovery");
            }
            // Its other failures were tolerated.
            cleared.addAll(Repeats.clear(node.log(), node.result()::isAt, skip));
            node.changed();
        }
        StepLog finish = parts.finishProgress.log();
        if (meant.stream().anyMatch(node -> node.key().equals(finish.helper()))) {
            cleared.addAll(Repeats.clear(finish, label -> true, skip));
        }
        cleared.forEach(label -> parts.run.audit("requested", name, (skip ? "skip " : "retry ") + label, by));
        return cleared;
    }

    /** The name is {@code token/NAME} or {@code viewer/NAME}. */
    public void revoke(String name, String by) {
        parts.revocations.revoke(name, by);
    }

    /** Its agent is being replaced, so its silence until then counts toward no eviction. */
    public void excuse(String name, long until) {
        parts.nodes.withHandle(name).ifPresent(node -> node.contact().excuseUntil(until));
    }

    /** The nodes whose agents the goal waits for, in the order to replace them. Empty until every node has been tried. */
    public List<String> dueForUpgrade() {
        return hasTriedAll() ? parts.upgrades.due().stream().map(Node::handle).toList() : List.of();
    }

    public void beginUpgrade(String name) {
        parts.nodes.withHandle(name).ifPresent(parts.upgrades::begin);
    }

    /**
     * @param setback why it still has its old agent, if it has
     * @param mayPass trying again later could help
     */
    public void endUpgrade(String name, @Nullable Status setback, boolean mayPass) {
        parts.nodes.withHandle(name).ifPresent(node -> parts.upgrades.end(node, setback, mayPass));
    }

    /** Leave to start a new cluster is for one request, and one use. */
    public void withdrawReinit() {
        parts.run.withdrawReinit();
    }

    public void audit(String kind, String node, String detail, String by) {
        parts.run.audit(kind, node, parts.run.mask(detail), by);
    }

    /** Has secrets read again. */
    public void refreshSecrets() {
        parts.lookups.refreshSecrets();
    }

    public void handle(Event event, long now) {
        parts.run.setClock(now);
        if (event instanceof Event.Greeted greeted) {
            if (!parts.scouting.onHello(greeted)) {
                parts.enrolment.onHello(greeted);
            }
        } else if (event instanceof Event.Received received) {
            receive(received.session(), received.message());
        } else if (event instanceof Event.Closed closed) {
            parts.enrolment.onClosed(closed.session());
            Optional.ofNullable(parts.nodes.onSession(closed.session()))
                    .ifPresent(node -> node.contact().detach(closed.why()));
        } else if (event instanceof Event.Unreachable failed) {
            String reason = parts.run.mask(failed.reason());
            parts.scouts.noteUnreachable(failed.node(), new Trouble(failed.cause(), reason).isWrongKey());
            Optional.ofNullable(parts.nodes.named(failed.node()))
                    .ifPresent(node -> node.contact().noteUnreachable(failed.cause(), reason));
            Optional.ofNullable(parts.nodes.withKey(failed.node()))
                    .ifPresent(node -> node.contact().search().noteUnreachable(failed.cause(), reason));
        } else if (event instanceof Event.LocalResult local) {
            parts.handover.onLocalResult(local.result());
        } else if (event instanceof Event.Found found) {
            parts.lookups.onFound(found);
        }
    }

    /** Works out all that follows from the events so far. */
    public Decision decide(long now) {
        parts.run.setClock(now);
        parts.scouting.review();
        parts.scheduler.settle();
        if (toRecover != null && !judged && !parts.upgrades.areLeadersAwaited()) {
            judged = parts.recover.judge(toRecover);
            parts.scheduler.settle();
        }
        return parts.nodes.takeDecision(this::clusterRecord);
    }

    /** When {@link #decide} should be called again if nothing happens before. */
    public long nextDeadline() {
        return parts.scheduler.dueAt();
    }

    /** Present once the goal is met, or nothing more will happen without an operator. Throws if the leaders have shown it to be out of date. */
    public Optional<Outcome> outcome() {
        // Nothing has been run, so how the nodes stand is beside the point.
        if (hasTriedAll() && !parts.knownGoal.objection().isEmpty()) {
            throw MusterException.refused(parts.knownGoal.objection());
        }
        return parts.outcomes.ofGoal();
    }

    /** As {@link #outcome}, for {@link #remove}. */
    public Optional<Outcome> removalOutcome(List<String> names) {
        return parts.outcomes.ofRemoval(names);
    }

    /** Who has yet to get to this coordinator's keys. Present once nothing more is under way. */
    public Optional<KeyProgress> keyProgress() {
        return parts.outcomes.isQuiet() ? Optional.of(parts.rekeying.progress()) : Optional.empty();
    }

    /** As {@link #keyProgress}, at once: good for the agents' age and the user data. */
    public KeyProgress keyProspects() {
        return parts.rekeying.progress();
    }

    public Delivery delivery() {
        return parts.revocations.delivery();
    }

    /** Every leader has been tried, and those in reach have what they should keep. */
    public boolean hasDelivered() {
        return parts.nodes.leaders().untried().isEmpty() && parts.rosters.isSettled();
    }

    /** Until it does, nobody is given a secret or a file, and nobody joins. */
    public boolean knowsRevocations() {
        return parts.revoked.areAllKnown();
    }

    /** The store began empty, and has yet to hear from enough leaders. */
    public boolean isRebuilding() {
        return parts.revoked.isRebuilding();
    }

    /** Every node has been tried at least once. */
    public boolean hasTriedAll() {
        return parts.nodes.wereAllTried();
    }

    public Optional<Long> sessionOf(String name) {
        return parts.nodes
                .withHandle(name)
                .filter(Node::isConnected)
                .map(node -> node.contact().session());
    }

    public Goal goal() {
        return parts.run.goal();
    }

    /** As {@link #goal}, without the vars that the cluster remembers. */
    public Goal asked() {
        return parts.goals.asked();
    }

    /** The one thing that it shares: any thread may mask with it. */
    public Secrecy secrecy() {
        return parts.run.secrecy();
    }

    public Snapshot snapshot() {
        return new Snapshot(
                clusterRecord(),
                parts.nodes.all().stream().map(Node::toRecord).toList(),
                List.copyOf(parts.revoked.keys()));
    }

    public boolean isScout(String dial) {
        return parts.scouts.placeOf(dial).isPresent();
    }

    public Optional<String> handleOn(long session) {
        return Optional.ofNullable(parts.nodes.onSession(session)).map(Node::handle);
    }

    public Optional<Removal.Why> evictedFor(String name) {
        return parts.nodes.withHandle(name).flatMap(node -> node.story().evictedFor());
    }

    private void receive(long session, Message message) {
        Node node = parts.nodes.onSession(session);
        if (message instanceof Message.Welcomed) {
            parts.enrolment.onWelcomed(session);
        } else if (node != null && message instanceof Message.Result result) {
            if (!parts.probes.onResult(node, result.result())) {
                parts.handover.onResult(node, result.result());
            }
        } else if (node != null && message instanceof Message.Booting booting) {
            node.contact().noteBoot(booting.boot());
        } else if (node != null && message instanceof Message.Kept kept) {
            node.receipts().onKept(kept.digest());
        } else if (node != null && message instanceof Message.Left left) {
            parts.removals.onLeft(node, left.farewell());
        }
    }

    private ClusterRecord clusterRecord() {
        Map<String, Integer> counts = new TreeMap<>();
        parts.run.plan().roles().values().forEach(role -> counts.put(role.name(), role.count()));
        return new ClusterRecord(
                parts.term.store(),
                parts.term.number(),
                parts.formations.current(),
                parts.formations.retired(),
                parts.formations.isDown(),
                parts.finishProgress.log().toRecord(),
                parts.finishProgress.serial(),
                Statuses.statusOf(parts.finishProgress.result()),
                List.copyOf(parts.revoked.names()),
                parts.run.leader(),
                counts,
                parts.formations.refusal(),
                isRebuilding(),
                parts.secrets.prints(),
                parts.roles.evictSources(),
                parts.formations.systemId().orElse(null),
                parts.run.plan().leaderRole().has(Phase.RECOVER),
                parts.ownership.owner(),
                parts.scouts.unfinished().orElse(null),
                parts.knownGoal.record(),
                parts.knownGoal.knownTo(),
                parts.ownership.isDestroyed(),
                parts.authorities.ofMembers().orElse(null),
                parts.revoked.certificates(),
                parts.members.warnings());
    }
}
