package muster.coordinator.engine.steps;

import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.plan.Step;

/** Asked just before a step is handed over, and again if a later command or link resumes it. */
public interface Permit {
    Permit ALWAYS = step -> PhaseResult.done();

    /** Done if the step may run now. */
    PhaseResult allows(Step step);
}
