package muster.coordinator.engine.operation;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import muster.coordinator.MusterException;
import muster.coordinator.engine.formation.Adoption;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Checkups;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Move;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.quorum.Action;
import muster.coordinator.engine.reach.Addresses;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Term;
import muster.coordinator.engine.steps.Handover;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Recovery;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/** {@code muster recover}: makes one survivor a cluster of one, and then puts the other voters out. */
public final class Recover {
    private final Run run;
    private final Nodes nodes;
    private final Checkups checkups;
    private final Revoked revoked;
    private final Term term;
    private final Adoption adoption;
    private final Formations formations;
    private final Jobs jobs;
    private final Handover handover;
    private final Poll poll;
    private final Removals removals;
    private final Tombstones tombstones;

    /** Promise 9: a recovery that this process was not asked for starts no step. */
    private @Nullable Recovery asked;

    private Set<Node> inReachWhenAsked = Set.of();

    public Recover(
            Run run,
            Nodes nodes,
            Checkups checkups,
            Revoked revoked,
            Term term,
            Adoption adoption,
            Formations formations,
            Jobs jobs,
            Handover handover,
            Poll poll,
            Removals removals,
            Tombstones tombstones) {
        this.run = run;
        this.nodes = nodes;
        this.checkups = checkups;
        this.revoked = revoked;
        this.term = term;
        this.adoption = adoption;
        this.formations = formations;
        this.jobs = jobs;
        this.handover = handover;
        this.poll = poll;
        this.removals = removals;
        this.tombstones = tombstones;
    }

    /** Of the machines that have this name, the one to recover on. Throws if none will do. */
    public Node survivorAmong(List<Node> named) {
        // While a machine is being replaced, the old one has the data unless its successor is a member in reach.
        Node holder = named.get(0);
        Node node = named.stream()
                .filter(old -> old.isFormer()
                        && old.isOutgoing()
                        && old.isConnected()
                        && (holder.isIncoming() || !holder.isConnected()))
                .max(Comparator.comparing(old -> old.stage().wasReady()))
                .orElse(holder);
        String leader = run.leader();
        if (!run.plan().leaderRole().has(Phase.RECOVER)) {
            throw MusterException.usage("the plan has no `recover` steps for a " + leader
                    + ". Add those that make one node a cluster of one");
        }
        if (!node.isLeader()) {
            throw MusterException.usage(
                    node.name() + " is a " + node.role() + ", and holds none of the cluster's data. Name a " + leader);
        }
        // A cluster whose adoption is held up for want of a quorum can be recovered too.
        if (formations.formed().isEmpty()
                && !(node.isFounder() && node.progress().isAdopted())) {
            throw MusterException.refused("there is no cluster to recover. Run `muster up`");
        }
        if (!node.isConnected()) {
            throw MusterException.refused(
                    node.name() + " is out of reach: " + node.result().reason());
        }
        if (node.result().isRefusal() && !node.progress().isRecovering() && !node.isOutranked()) {
            throw MusterException.refused(
                    node.name() + " is not of this cluster: " + node.result().reason());
        }
        if (node.isGoing() || node.stage() == Stage.SETUP) {
            throw MusterException.refused(node.name() + " has left, or has yet to be set up. Run `muster up` first");
        }
        return node;
    }

    /** Has the voters asked whether the quorum is lost. Returns whether they have all answered. */
    public boolean judge(Node survivor) {
        return !poll.ask(Action.RECOVER, survivor, "").isOpen();
    }

    /** Throws, having changed nothing, unless the gate allows it. */
    public void begin(Node node, boolean newest, String by) {
        if (node.log()
                .withStatus(StepResult.Status.RUNNING)
                .anyMatch(entry ->
                        node.orders().asked().containsKey(entry.result().id())
                                && node.isInRecovery(entry.result().id()))) {
            throw MusterException.refused(node.name()
                    + " still runs a step of its recovery. Wait for that with `muster up`, and then do as that says");
        }
        PhaseResult allowed = poll.allows(Action.RECOVER, node, "");
        if (allowed.hasFailed()) {
            throw MusterException.refused(
                    allowed.reason() + ". Mend the others, or take them out with `muster remove`");
        }
        nodes.leaders().all().stream()
                .filter(other -> !other.equals(node) && isUnchecked(other))
                .findFirst()
                .ifPresent(other -> {
                    throw MusterException.refused(
                            other.name() + " may have the cluster running, and has yet to be checked. "
                                    + (other.isListed() || other.machine().listing() == null
                                            ? "Run"
                                            : "Switch it off; or list it again, run")
                                    + " `muster up`, and then this again");
                });
        Removals.refuseBesideRecovery(nodes, Set.of(node));
        run.audit("requested", node.name(), "recover", by);
        boolean repeated = node.progress().isBeingForced() && mayBeAlone(node);
        if (node.isFormer()) {
            removals.reinstateBeforeSuccessor(node);
        }
        // If this fails, the system still knows the node by the address that it joined with.
        node.progress().joinedAt().ifPresent(node.progress()::rejoinAt);
        node.departure().cancel();
        end(node, null);
        asked = new Recovery(
                Digests.of(List.of(term.store(), term.number(), run.now())).substring(0, 8),
                Recovery.Step.FORCE,
                newest,
                repeated);
        inReachWhenAsked = leadersInReach();
        node.progress().noteRecovery(asked);
        Addresses.update(node);
    }

    /** For a node whose recovery is at its first step. Done once it is past that, or has been dropped. */
    public PhaseResult advance(Node node) {
        Recovery recovery = node.progress().recovery().orElseThrow();
        Job job = jobOf(node);
        Optional<Step> current = stepAtHand(job);
        StepLogRecord.Entry entry = current.map(job::entryOf).orElse(null);
        if (!recovery.equals(asked) && entry != null && entry.isRunning() && node.isConnected() && !run.isObserving()) {
            return handover.recall(job, current.get());
        }
        boolean failed = hasFailed(entry);
        boolean unstarted = job.steps().stream().allMatch(step -> job.entryOf(step) == null);
        boolean dropped = run.goal().consent().cancelRecovery()
                || (failed ? !requireNonNull(entry).result().run().equals(run.id()) : unstarted);
        boolean mayBeAlone = mayBeAlone(node);
        if (mayBeAlone && !recovery.equals(asked)) {
            return forced();
        }
        if (dropped && !run.isObserving() && (failed || !recovery.equals(asked))) {
            run.audit("requested", node.name(), "its recovery is dropped");
            end(node, null);
            return PhaseResult.done();
        }
        if (!recovery.equals(asked) && current.isPresent()) {
            String when =
                    (entry == null ? "before " : "during ") + current.get().label();
            return jobs.failureIn(job)
                    .filter(unused -> failed)
                    .orElse(PhaseResult.of(
                            PhaseResult.Kind.REFUSED, Cause.RECOVERY_CUT_OFF, "its recovery was cut off " + when));
        }
        if (!node.isConnected() || run.isObserving()) {
            return node.isConnected()
                    ? PhaseResult.waiting(Cause.IDLE, "its recovery has not ended")
                    : PhaseResult.of(PhaseResult.Kind.RUNNING, Cause.LOST, "contact was lost during its recovery");
        }
        PhaseResult result = jobs.advance(job, poll.permit(Action.RECOVER, node));
        // Voters that were in reach all along may pass their check because they have followed the survivor. Any other
        // that passes has a cluster of its own.
        if (result.isDone() && !inReachWhenAsked.containsAll(leadersInReach())) {
            result = poll.allows(Action.RECOVER, node, "dismiss");
        }
        if (result.isDone()) {
            conclude(node, recovery);
        } else if (result.hasFailed()
                && recovery.equals(asked)
                && job.steps().stream().map(job::entryOf).noneMatch(Recover::hasFailed)) {
            // The gate has refused, or a step was cut off. Either way it takes the operator's word again.
            asked = null;
            node.wake();
        }
        return mayBeAlone && result.isRefusal() ? forced() : result;
    }

    private static Job jobOf(Node node) {
        return Job.own(Phase.RECOVER, node)
                .because("a recovery was begun")
                .within(node.progress().recovery().orElseThrow().id());
    }

    private static Optional<Step> stepAtHand(Job job) {
        return job.steps().stream().filter(step -> !hasEnded(job, step)).findFirst();
    }

    /** Its last step may have taken effect. It would then pass its check, beside the cluster of the others. */
    private static boolean mayBeAlone(Node node) {
        Job job = jobOf(node);
        return node.progress().recovery().orElseThrow().repeated()
                || job.steps().stream()
                        .skip(Math.max(0, job.steps().size() - 1))
                        .map(job::entryOf)
                        .anyMatch(last -> last != null
                                && (!hasFailed(last) || stepAtHand(job).isEmpty()));
    }

    private static PhaseResult forced() {
        return PhaseResult.of(
                PhaseResult.Kind.REFUSED,
                Cause.RECOVERY_FORCED,
                "its recovery did not end, and it may be a cluster of one already");
    }

    private void conclude(Node survivor, Recovery recovery) {
        run.audit("recovered", survivor.name(), "it is a cluster of one");
        formations.identify(null);
        boolean hadJoined = survivor.stage().joined() || survivor.isFounder();
        if (!survivor.stage().enlisted()) {
            formations.enlist(survivor);
        }
        survivor.progress().rejoinAt(survivor.address());
        for (Node other : List.copyOf(nodes.leaders().all())) {
            if (other.isFormer() && other.name().equals(survivor.name()) && other.isGoing()) {
                tombstones.dropUnevicted(other);
            } else if (!other.equals(survivor) && other.stage().enlisted()) {
                revoked.noteLeftOut(other.key());
                Removal earlier = requireNonNullElse(other.removal(), Removal.queued(Removal.Why.RECOVERED, true));
                other.departure().moveTo(earlier.overtakenBy(Removal.Why.RECOVERED));
            }
        }
        if (!hadJoined) {
            // It is in the cluster without having joined, so its outputs are read as an adopted node's are.
            survivor.progress().noteAdopted();
            survivor.move(Move.RECOVER);
        }
        if (!survivor.stage().wasReady()) {
            survivor.progress().endProbation();
            survivor.log().beginPass();
        }
        end(
                survivor,
                !survivor.stage().wasReady()
                        ? new Recovery(recovery.id(), Recovery.Step.VERIFY, recovery.newest(), false)
                        : null);
        survivor.findings().notePolled(true);
        checkups.noteLeaderBetter();
    }

    /** Only {@code up} can bring it to where its check counts. */
    private boolean isUnchecked(Node other) {
        boolean onItsWay = other.stage() == Stage.JOINING
                ? other.progress().isAdopted()
                : other.stage() == Stage.SETUP && other.isReturning();
        return other.isConnected()
                && ((onItsWay && !other.result().hasFailed())
                        || (adoption.saysItIsBack(other) && !adoption.isBeingEvicted(other)));
    }

    private Set<Node> leadersInReach() {
        return nodes.leaders().all().stream().filter(Node::isConnected).collect(Collectors.toSet());
    }

    private static void end(Node node, @Nullable Recovery next) {
        node.log().forget(node::isInRecovery);
        node.progress().noteRecovery(next);
        Addresses.update(node);
    }

    /** Its recovery has neither succeeded nor failed. */
    static boolean isUndecided(Node node) {
        return node.progress().isBeingForced()
                && node.log().entries().stream()
                        .noneMatch(entry -> node.isInRecovery(entry.result().id()) && hasFailed(entry));
    }

    private static boolean hasFailed(StepLogRecord.@Nullable Entry entry) {
        return entry != null && entry.result().status() == StepResult.Status.FAILED;
    }

    private static boolean hasEnded(Job job, Step step) {
        StepLogRecord.Entry entry = job.entryOf(step);
        return entry != null
                && (entry.result().status() == StepResult.Status.DONE
                        || (step.continueOnFailure() && !entry.isRunning()));
    }
}
