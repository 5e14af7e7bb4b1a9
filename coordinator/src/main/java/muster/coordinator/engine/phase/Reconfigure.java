package muster.coordinator.engine.phase;

import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;
import muster.protocol.StepResult;

/** A change that broke {@code ready} is mended by another change, which must not wait behind the failed check. */
record Reconfigure(Jobs jobs, Repeats repeats, RoleOrder order) implements NodePhase {
    @Override
    public PhaseResult prepare(Node node) {
        PhaseResult gathered =
                isFree(node) ? jobs.gatherInputs(Configure.jobFor(node), NodeState.WAITING) : PhaseResult.done();
        return gathered.cause() == Cause.OUTPUTS ? PhaseResult.done() : gathered;
    }

    @Override
    public PhaseResult advance(Node node) {
        Job ready = OwnJobs.of(Phase.READY, node);
        if (isFree(node)
                && ready.steps().stream().anyMatch(step -> repeats.willRetry(ready, step))
                && jobs.isDue(Configure.jobFor(node))
                && jobs.awaitOutputs(Configure.jobFor(node)).isDone()
                && order.awaitRest(node).isDone()) {
            node.progress().beginPassAt(Stage.CONFIGURING);
        }
        return PhaseResult.done();
    }

    private static boolean isFree(Node node) {
        return node.isDriven()
                && node.log().withStatus(StepResult.Status.RUNNING).findAny().isEmpty();
    }
}
