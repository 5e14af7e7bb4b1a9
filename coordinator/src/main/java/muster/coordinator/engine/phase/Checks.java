package muster.coordinator.engine.phase;

import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Checkups;
import muster.coordinator.engine.member.Findings;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.model.Cause;
import muster.coordinator.plan.Phase;

/** Promise 7: keeps each member's {@code check} answered. As a phase, it gives the latest answer. */
public record Checks(Run run, Agenda agenda, Checkups checkups, Revoked revoked, Probes probes, ClusterId clusterId)
        implements NodePhase {
    /** One that is being mended should not have to wait for the next round. */
    private static final long UNHEALTHY_MILLIS = 10_000;

    /** For any node that is woken, since a voter's health matters to others whatever its own phases do. */
    void review(Node node) {
        if (node.findings().isSuspect()) {
            node.await(Agenda.Topic.HEALTH);
            if (probes.pursue(node, Phase.DETECT, 0)) {
                agenda.wake(Agenda.Topic.VOTERS);
            }
        }
        // Until then, each leader that came would have every failed check run again.
        if (node.findings().needsCheck() && revoked.wereLeadersTried()) {
            check(node);
        }
        boolean naming = clusterId.askOf(node);
        checkups.await(node, naming || node.findings().awaitsCheck());
    }

    @Override
    public PhaseResult advance(Node node) {
        review(node);
        if (node.contact().isBehind() && node.rules().has(Phase.CHECK) && checkups.areRequested()) {
            return PhaseResult.waiting(Cause.IDLE, "it cannot be checked until its agent has been upgraded");
        }
        return node.findings()
                .health()
                .orElse(
                        node.findings().needsCheck()
                                ? PhaseResult.of(PhaseResult.Kind.RUNNING, Cause.CHECKING, "checking it")
                                : PhaseResult.done());
    }

    private void check(Node node) {
        Findings findings = node.findings();
        boolean wasUnhealthy = findings.isUnhealthy();

        if (probes.pursue(node, Phase.CHECK, intervalFor(node))) {
            PhaseResult health = findings.health().orElseThrow();
            node.story().noteChecked(health);
            if (node.isLeader()) {
                agenda.wake(Agenda.Topic.HELPER);
                agenda.wake(Agenda.Topic.VOTERS);
                if (health.isDone() && wasUnhealthy) {
                    checkups.noteLeaderBetter();
                }
            }
            // The interval depends on the answer.
            probes.pursue(node, Phase.CHECK, intervalFor(node));
        }
        if (node.isLeader() || !findings.isHealthy() || findings.isAlarmed()) {
            node.await(Agenda.Topic.HEALTH);
        }
    }

    private long intervalFor(Node node) {
        long every = run.isConverging() ? node.rules().checkEveryMillis() : 0;
        return node.findings().isUnhealthy() || node.findings().isAlarmed() ? Math.min(every, UNHEALTHY_MILLIS) : every;
    }
}
