package muster.coordinator.engine.operation;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Optional;
import muster.coordinator.engine.machine.Trouble;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Group;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.quorum.Action;
import muster.coordinator.engine.rebuild.Rosters;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.MembershipSync;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Phase;

/** Holds a node that is to go until the cluster can spare it. One that is out of reach goes straight to {@link Evict}. */
public record AwaitTurn(
        Run run, Nodes nodes, MembershipSync memberships, Rosters rosters, Poll poll, Replace replace, Drain drain) {
    /** A link that breaks is dialled again within this. */
    private static final long REDIAL_MILLIS = 10_000;

    PhaseResult advance(Node node) {
        Removal removal = requireNonNull(node.removal());
        boolean down = removal.why() == Removal.Why.DOWN;
        boolean needsNoEvict = removal.isOfEndedCluster();
        if (removal.why() == Removal.Why.SILENT && node.isConnected()) {
            node.departure().cancel();
            return PhaseResult.preparing("it is back");
        }
        if (node.departure().isLeftOver()) {
            return PhaseResult.waiting(
                    Cause.REMOVAL, "its removal waits for `muster remove " + node.handle() + "` to be run again");
        }
        if (node.isLeader()) {
            node.await(Agenda.Topic.REMOVAL);
        }
        if (!node.contact().wasTried()) {
            return PhaseResult.preparing("trying to reach it");
        }
        if (!node.isConnected() && !needsNoEvict && mayBeBackAtOnce(node)) {
            return PhaseResult.preparing("trying to reach it"
                    + node.contact()
                            .trouble()
                            .map(trouble -> ": " + trouble.reason())
                            .orElse(""));
        }
        if (!node.isConnected()) {
            if (!needsNoEvict
                    && node.isLeader()
                    && node.stage().joined()
                    && nodes.leaders().all().stream().noneMatch(other -> mayEvict(other, node))) {
                return Evict.awaitHelper(node, run.leader());
            }
            PhaseResult spared =
                    needsNoEvict || removal.skipEvict() ? PhaseResult.done() : poll.allows(Action.REMOVE, node, "");
            return spared.isDone() ? Leave.giveUp(node, Removal.UNREACHED) : spared;
        }
        if (removal.why() == Removal.Why.RECOVERED
                && nodes.leaders().all().stream()
                        .noneMatch(other -> (other.removal() == null || other.isOutgoing())
                                && other.isConnected()
                                && other.stage().enlisted())) {
            node.await(Agenda.Topic.HELPER);
            return PhaseResult.waiting(
                    Cause.NO_HELPER, "it keeps its data until the voter that was recovered is in reach");
        }
        PhaseResult turn = node.isOutgoing() ? replace.awaitGo(node) : PhaseResult.done();
        if (!turn.isDone()) {
            return turn;
        }
        Optional<String> awaited =
                (node.isLeader() ? awaitedByLeader(node, removal) : Optional.<String>empty()).or(() -> aheadOf(node));
        if (awaited.isPresent()) {
            node.await(Agenda.Topic.REMOVAL);
            return PhaseResult.waiting(Cause.REMOVAL, "waiting for " + awaited.get());
        }

        PhaseResult drained = drain.appliesTo(node) ? drain.advance(node) : PhaseResult.done();
        if (!drained.isDone()) {
            return drained;
        }
        PhaseResult synced = node.isRoleInPlan() && !down ? memberships.sync(node) : PhaseResult.done();
        // If they cannot be refreshed, the hooks that it has will do.
        if (synced.is(PhaseResult.Kind.PREPARING)) {
            return synced;
        }
        PhaseResult spared = needsNoEvict ? PhaseResult.done() : poll.allows(Action.REMOVE, node, Phase.LEAVE.key());
        if (!spared.isDone()) {
            return spared;
        }
        // It may be all that an empty store can find, and must then be able to name its successors.
        if (node.isLeader() && node.isOutgoing()) {
            rosters.handTo(node);
        }
        node.departure().moveTo(removal.at(Removal.Step.LEAVE, List.of()));
        return PhaseResult.done();
    }

    private Optional<String> awaitedByLeader(Node node, Removal removal) {
        Group leaders = node.group();
        if (removal.why() == Removal.Why.DOWN) {
            return nodes.groups().stream()
                    .filter(other -> !other.equals(leaders) && !other.leaving().isEmpty())
                    .map(other -> "every " + other.role() + " to leave first")
                    .findFirst()
                    .or(() -> Optional.of("the others to leave first")
                            .filter(unused ->
                                    node.isFounder() && leaders.leaving().size() > 1));
        }

        return !node.isOutgoing()
                ? Optional.empty()
                : nodes.all().stream()
                        .filter(other -> !other.equals(node)
                                && other.log().helper().equals(node.key())
                                && other.result().isWorking()
                                && other.result().step() != null)
                        .map(other -> other.name() + ", for which it acts")
                        .findFirst();
    }

    /** A successor that has yet to work is no reason to give up a voter that may only be out of reach. */
    private static boolean mayEvict(Node helper, Node node) {
        return Helpers.canHelp(helper)
                && !(node.isOutgoing() && helper.progress().isOnProbation());
    }

    /** A machine that is still there should get to run its hooks. */
    private boolean mayBeBackAtOnce(Node node) {
        Optional<Trouble> trouble = node.contact().trouble();
        long until = node.contact().silentSince() + REDIAL_MILLIS;
        boolean dialsIn = node.isFormer() && node.contact().search().target() == null;
        if (node.isOutgoing()
                && (dialsIn || trouble.filter(Trouble::isBrokenLink).isPresent())
                && run.now() < until) {
            node.wakeAt(until);
            return true;
        }
        return (node.isOutgoing() || node.isLeader())
                && trouble.filter(Trouble::isOtherCoordinator).isPresent();
    }

    private static Optional<String> aheadOf(Node node) {
        // The dead go first: they count against a quorum, and add nothing to it. An unhealthy voter may be what holds a
        // draining one back.
        return Exits.firstOfTooMany(
                        node,
                        other -> !other.departure().isLeftOver()
                                && (other.isGoing()
                                        || !other.isConnected()
                                        || (!node.isDraining()
                                                && !(node.isLeader()
                                                        && node.findings().isUnhealthy())
                                                && other.isDraining()
                                                && (node.isOutgoing()
                                                        || !other.result().hasFailed()))))
                .map(first -> first.name() + " to go first");
    }
}
