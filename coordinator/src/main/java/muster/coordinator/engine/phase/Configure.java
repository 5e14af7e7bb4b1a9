package muster.coordinator.engine.phase;

import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.model.NodeState;
import muster.coordinator.plan.Phase;

/** Runs the steps whose inputs have changed. */
record Configure(Jobs jobs) implements NodePhase {
    static Job jobFor(Node node) {
        return Job.own(Phase.CONFIGURE, node, NodeState.CONFIGURING);
    }

    @Override
    public PhaseResult advance(Node node) {
        return jobs.advance(jobFor(node));
    }
}
