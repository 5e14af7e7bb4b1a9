package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import java.util.Optional;
import muster.coordinator.engine.membership.NodeList;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.ClusterAuthorities;
import muster.coordinator.engine.state.FixedVars;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.MembershipSync;
import muster.coordinator.engine.steps.Renewals;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Listing;
import muster.protocol.StepResult;

/** Takes one node through its {@link Phases} as far as it can go. */
public final class Lifecycle {
    private final Cluster cluster;
    private final Phases phases;
    private final MembershipSync memberships;
    private final Absence absence;
    private final Jobs jobs;
    private final Renewals renewals;

    public Lifecycle(
            Cluster cluster, Phases phases, MembershipSync memberships, Absence absence, Jobs jobs, Renewals renewals) {
        this.renewals = renewals;
        this.cluster = cluster;
        this.phases = phases;
        this.memberships = memberships;
        this.absence = absence;
        this.jobs = jobs;
    }

    public void advance(Node node) {
        node.log().conceal(cluster.roles().secretKeys(node.role()));
        Optional<PhaseResult> hold = cluster.standing()
                .hold()
                .filter(unused -> node.isConnected() || node.removal() != null)
                .or(() -> cluster.upgrades().holdOn(node))
                .or(() -> FixedVars.changeFor(cluster, node)
                        .filter(unused -> !cluster.isObserving())
                        .map(change -> PhaseResult.failed(Cause.BAD_INPUT, change)));
        if (hold.isPresent()) {
            cluster.checkups().await(node, false);
            node.report(hold.get());
            return;
        }
        phases.checks().review(node);
        PhaseResult renewed = node.isConnected()
                        && !node.contact().isBehind()
                        && cluster.isConverging()
                        && node.whereabouts().movedTo().isEmpty()
                        && (node.removal() != null
                                || node.machine().awaitsSuccessor()
                                || node.machine().isSuperseded())
                ? renewals.advance(node)
                : PhaseResult.done();
        // One that is on its way out is not held back by a renewal that fails.
        PhaseResult result = renewed.isWorking()
                ? renewed
                : node.removal() != null ? depart(node) : cluster.isConverging() ? arrive(node) : lookOn(node);
        if (node.isHeld()) {
            node.report(result);
            if (result.hasFailed()) {
                phases.checks().review(node);
            }
        }
    }

    private PhaseResult arrive(Node node) {
        PhaseResult recovered = node.progress().isBeingForced() ? force(node) : PhaseResult.done();
        if (!recovered.isDone()) {
            return recovered;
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
        if (!node.whereabouts().problem().isEmpty() && !node.stage().enlisted()) {
            return PhaseResult.failed(Cause.BAD_INPUT, node.whereabouts().problem());
        }
        if (!node.whereabouts().movedTo().isEmpty()) {
            return node.findings().health().orElseThrow();
        }
        while (true) {
            Stage stage = node.stage();
            if (stage.enlisted() && node.isDriven()) {
                FixedVars.record(cluster, node);
                new ClusterAuthorities(cluster).record(node, false);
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
        PhaseResult result = renewed.isDone() ? phases.recover().advance(node) : renewed;
        // Its own copy is what tells another store how far the recovery came.
        if (node.isConnected() && !cluster.isObserving()) {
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
        if (cluster.isObserving()) {
            boolean stuck = node.result().hasFailed()
                    && node.log().withStatus(StepResult.Status.FAILED).anyMatch(entry -> !entry.cleared());
            return (stuck || node.result().is(PhaseResult.Kind.BLOCKED))
                    ? node.result()
                    : absence.ofIdleDeparture(node);
        }
        PhaseResult result = PhaseResult.done();
        while (result.isDone() && node.isHeld()) {
            result = phases.at(requireNonNull(node.removal()).step()).advance(node);
        }
        return result;
    }
}
