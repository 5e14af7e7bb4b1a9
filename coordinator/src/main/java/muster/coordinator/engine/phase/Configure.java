package muster.coordinator.engine.phase;

import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.protocol.StepResult;

/** Runs the steps whose inputs have changed. */
record Configure(Jobs jobs, RoleOrder order) implements NodePhase {
    static Job jobFor(Node node) {
        return Job.own(Phase.CONFIGURE, node, NodeState.CONFIGURING);
    }

    @Override
    public PhaseResult advance(Node node) {
        PhaseResult result = jobs.advance(order.stepsAhead(node));
        result = result.isDone() ? order.awaitRest(node) : result;
        result = result.isDone() ? jobs.advance(jobFor(node)) : result;
        // Those that it waits for may need its slot, so what has run is one change, and the rest will be another.
        boolean yields = (result.cause() == Cause.OUTPUTS || result.cause() == Cause.AFTER)
                && node.rules().parallel() != Plan.Role.UNLIMITED
                && node.log().withStatus(StepResult.Status.RUNNING).findAny().isEmpty();
        return yields ? PhaseResult.done() : result;
    }
}
