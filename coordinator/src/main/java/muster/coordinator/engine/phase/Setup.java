package muster.coordinator.engine.phase;

import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.plan.Phase;

/** Prepares a node, as soon as it is in reach. */
record Setup(Jobs jobs) implements NodePhase {
    @Override
    public PhaseResult advance(Node node) {
        return jobs.advance(Job.own(Phase.SETUP, node));
    }
}
