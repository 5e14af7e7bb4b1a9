package muster.coordinator.engine.steps;

import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.model.Cause;

/**
 * Why a value is not to be had, yet or at all.
 *
 * @param notMadeYet it would have come from a step of the node that has not run
 */
public record Obstacle(PhaseResult result, boolean notMadeYet) {
    static Obstacle of(PhaseResult result) {
        return new Obstacle(result, false);
    }

    static Obstacle badInput(String reason) {
        return of(PhaseResult.failed(Cause.BAD_INPUT, reason));
    }
}
