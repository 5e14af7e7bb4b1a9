package muster.coordinator.engine.phase;

import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.engine.enrolment.NodeList;
import muster.coordinator.engine.member.Checkups;
import muster.coordinator.engine.member.ClusterAuthorities;
import muster.coordinator.engine.member.FixedVars;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.member.Upgrades;
import muster.coordinator.engine.operation.Recover;
import muster.coordinator.engine.operation.Remove;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Roles;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.MembershipSync;
import muster.coordinator.engine.steps.Renewals;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.protocol.StepResult;

/** Takes one node through its {@link Phases} as far as it can go. */
public record Lifecycle(
        Run run,
        Nodes nodes,
        Checkups checkups,
        KnownGoal knownGoal,
        Upgrades upgrades,
        Roles roles,
        ClusterAuthorities authorities,
        Phases phases,
        Checks checks,
        Remove remove,
        Recover recover,
        MembershipSync memberships,
        Absence absence,
        Jobs jobs,
        Renewals renewals) {

    public void advance(Node node) {
        node.log().conceal(roles.secretKeys(node.role()));
        Optional<PhaseResult> hold = knownGoal
                .hold()
                .filter(unused -> node.isConnected() || node.removal() != null)
                .or(() -> upgrades.holdOn(node))
                .or(() -> FixedVars.changeFor(nodes, node)
                        .filter(unused -> !run.isObserving())
                        .map(change -> PhaseResult.failed(Cause.BAD_INPUT, change)));
        if (hold.isPresent()) {
            checkups.await(node, false);
            node.report(hold.get());
            return;
        }
        checks.review(node);
        PhaseResult renewed = node.isConnected()
                        && !node.contact().isBehind()
                        && run.isConverging()
                        && node.whereabouts().movedTo().isEmpty()
                        && (node.removal() != null
                                || node.machine().awaitsSuccessor()
                                || node.machine().isSuperseded())
                ? renewals.advance(node)
                : PhaseResult.done();
        // One that is on its way out is not held back by a renewal that fails.
        PhaseResult result = renewed.isWorking()
                ? renewed
                : node.removal() != null && !awaitsItsRecovery(node)
                        ? depart(node)
                        : run.isConverging() ? arrive(node) : lookOn(node);
        if (node.isHeld()) {
            node.report(result);
            if (result.hasFailed()) {
                checks.review(node);
            }
        }
    }

    /** It may be a cluster of one, so a new node list does not decide what becomes of it. */
    private static boolean awaitsItsRecovery(Node node) {
        return node.isOutgoing() && node.isConnected() && node.progress().isBeingForced();
    }

    private PhaseResult arrive(Node node) {
        PhaseResult recovered = node.progress().isBeingForced() ? force(node) : PhaseResult.done();
        if (!recovered.isDone() || node.removal() != null) {
            return recovered.then(() -> depart(node));
        }
        if (!node.isConnected()) {
            return absence.explain(node);
        }
        if (node.isOutranked()) {
            return Absence.ofSuccessor(node);
        }
        Listing listing = node.machine().listing();
        if (node.isListed() && listing != null && !listing.role().equals(node.role())) {
            return PhaseResult.of(
                    PhaseResult.Kind.TURNED_AWAY, Cause.CONFLICT, NodeList.describeRoleConflict(node.role(), listing));
        }
        PhaseResult settled = node.isExpected() ? new Settled(run).require(node) : PhaseResult.done();
        if (!settled.isDone()) {
            return settled;
        }
        if (!node.whereabouts().problem().isEmpty() && !node.stage().enlisted()) {
            return PhaseResult.failed(Cause.BAD_INPUT, node.whereabouts().problem());
        }
        if (!node.whereabouts().movedTo().isEmpty()) {
            return node.findings().health().orElseThrow();
        }
        while (true) {
            Stage stage = node.stage();
            if (stage.enlisted() && node.isDriven()) {
                FixedVars.record(nodes, node);
                authorities.record(node);
            }
            PhaseResult renewed = renewals.advance(node);
            PhaseResult prepared = renewed.isDone() ? phases.at(stage).prepare(node) : renewed;
            if (!prepared.isDone()) {
                return prepared;
            }
            PhaseResult result = phases.at(stage).advance(node);
            if (node.stage() == stage) {
                return settle(node, result);
            }
        }
    }

    /** A certificate may have expired while the quorum was lost, and the recovered daemon needs a good one. */
    private PhaseResult force(Node node) {
        PhaseResult renewed = node.isConnected() ? renewals.advance(node) : PhaseResult.done();
        PhaseResult result = renewed.isDone() ? recover.advance(node) : renewed;
        // Its own copy is what tells another store how far the recovery came.
        if (node.isConnected() && !run.isObserving()) {
            memberships.sync(node);
        }
        return result;
    }

    /** It has stopped for now, so its own copy is brought up to date. */
    private PhaseResult settle(Node node, PhaseResult result) {
        if (!node.isDriven()) {
            return node.isExpected()
                    ? result
                    : new PhaseResult(
                            result.hasFailed() ? result.kind() : PhaseResult.Kind.WAITING,
                            Cause.UNLISTED,
                            "it is not in the node list",
                            result.step());
        }
        PhaseResult synced = memberships.sync(node);
        return synced.isDone() ? result : synced;
    }

    /** With no goal to converge, nothing is read or queued, so what the last run found is the better answer. */
    private PhaseResult lookOn(Node node) {
        PhaseResult result = arrive(node);
        Optional<PhaseResult> heldBack = node.story().heldBack();
        if (result.is(PhaseResult.Kind.PREPARING) && !node.progress().isRecovering()) {
            return heldBack.or(() -> jobs.failureIn(Configure.jobFor(node))
                            .filter(unused -> node.stage().changing()))
                    .orElse(PhaseResult.waiting(Cause.IDLE, "it has more to run, and no coordinator is at work"));
        }
        return result.isDone() ? heldBack.orElse(result) : result;
    }

    /** Done once the node is out. */
    private PhaseResult depart(Node node) {
        if (run.isObserving()) {
            boolean stuck = node.result().hasFailed()
                    && node.log().withStatus(StepResult.Status.FAILED).anyMatch(entry -> !entry.cleared());
            return (stuck || node.result().is(PhaseResult.Kind.BLOCKED))
                    ? node.result()
                    : absence.ofIdleDeparture(node);
        }
        // Nobody goes on with its steps. The gate still needs to know whether one may take it down.
        if (node.isLeader()
                && node.isOutgoing()
                && node.isConnected()
                && !node.contact().isBehind()) {
            Stream.of(Phase.PREPARE, Phase.JOIN, Phase.READY, Phase.CONFIGURE)
                    .forEach(phase -> jobs.recall(Job.own(phase, node)));
        }
        return remove.advance(node);
    }
}
