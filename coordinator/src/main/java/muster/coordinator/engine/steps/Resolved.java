package muster.coordinator.engine.steps;

import java.util.function.Function;
import muster.coordinator.engine.run.PhaseResult;

/** A step with its references filled in, or why it cannot be. */
public sealed interface Resolved<T> {
    /** Every value was at hand. */
    record Ready<T>(T value) implements Resolved<T> {}

    /** One was not. */
    record Blocked<T>(Obstacle obstacle) implements Resolved<T> {}

    /** Goes on with the value, or gives the obstacle's result. */
    default PhaseResult then(Function<T, PhaseResult> next) {
        return this instanceof Ready<T> ready
                ? next.apply(ready.value())
                : ((Blocked<T>) this).obstacle().result();
    }
}
