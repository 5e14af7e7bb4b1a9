package muster.coordinator.engine.phase;

import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.plan.Phase;

/** Prepares a node, as soon as it is in reach. */
record Setup(Jobs jobs) implements NodePhase {
    @Override
    public PhaseResult advance(Node node) {
        return jobs.advance(Job.own(Phase.SETUP, node));
    }
}
