package muster.coordinator.engine.phase;

import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Move;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.plan.Phase;

/** A change that broke {@code ready} is mended by another change, which does not wait for that step to give up. */
record Reconfigure(Jobs jobs, Repeats repeats, RoleOrder order, Ready ready) implements NodePhase {
    @Override
    public PhaseResult prepare(Node node) {
        PhaseResult gathered = node.isDriven() ? jobs.gatherInputs(Configure.jobFor(node)) : PhaseResult.done();
        return gathered.is(PhaseResult.Kind.AWAITS_STEPS) ? PhaseResult.done() : gathered;
    }

    @Override
    public PhaseResult advance(Node node) {
        Job job = Job.own(Phase.READY, node);
        boolean outdated = node.isDriven()
                && job.steps().stream()
                        .anyMatch(step -> repeats.willRetry(job, step) || ready.isLeftRunning(job.entryOf(step)));
        Job change = Configure.jobFor(node);
        if (outdated
                && jobs.isDue(change)
                && jobs.awaitOutputs(change).isDone()
                && order.awaitRest(node).isDone()) {
            ready.stop(node, entry -> true);
            node.progress().beginPass(Move.BEGIN_CHANGE);
        }
        return PhaseResult.done();
    }
}
