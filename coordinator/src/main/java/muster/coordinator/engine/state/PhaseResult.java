package muster.coordinator.engine.state;

import java.util.List;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Status;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/** Where a phase stands. Scheduling goes by this, and the status that people see is derived from it. */
public sealed interface PhaseResult {

    /** It has nothing more to do. */
    record Done() implements PhaseResult {}

    /** It goes on by itself, when a step ends or whatever holds it up is gone. */
    record Waiting(
            NodeState shownAs,
            Cause cause,
            String reason,
            @Nullable AtStep step) implements PhaseResult {}

    /** It goes no further in this run. */
    record Failed(Cause cause, String reason, @Nullable AtStep step) implements PhaseResult {}

    /**
     * @param position as in "step 1 of 2"
     * @param tail the end of its log
     */
    record AtStep(String label, String position, int attempt, List<String> tail) {
        public static AtStep of(StepResult result, String position) {
            return new AtStep(result.label(), position, result.attempt(), result.tail());
        }
    }

    static Done done() {
        return new Done();
    }

    static Waiting waiting(Cause cause, String reason) {
        return waiting(NodeState.WAITING, cause, reason);
    }

    static Waiting waiting(NodeState shownAs, Cause cause, String reason) {
        return new Waiting(shownAs, cause, reason, null);
    }

    static Failed failed(Cause cause, String reason) {
        return new Failed(cause, reason, null);
    }

    /** The store holds a result in the form of a status, so a new process starts from that. */
    static PhaseResult restore(Status stored) {
        AtStep step = stored.step() == null
                ? null
                : new AtStep(stored.step(), stored.position(), stored.attempt(), stored.tail());
        if (stored.state() == NodeState.FAILED) {
            return new Failed(stored.cause(), stored.reason(), step);
        }
        return stored.equals(Status.READY)
                ? done()
                : new Waiting(stored.state(), stored.cause(), stored.reason(), step);
    }

    default boolean isDone() {
        return this instanceof Done;
    }

    default boolean hasFailed() {
        return this instanceof Failed;
    }

    default Cause cause() {
        return Cause.NONE;
    }

    default String reason() {
        return "";
    }

    default @Nullable AtStep step() {
        return null;
    }

    default boolean isAt(String label) {
        return step() != null && step().label().equals(label);
    }

    /** The same, with another explanation. */
    default PhaseResult because(Cause cause, String reason) {
        return hasFailed() ? new Failed(cause, reason, step()) : new Waiting(shownAs(), cause, reason, step());
    }

    default NodeState shownAs() {
        return hasFailed() ? NodeState.FAILED : NodeState.READY;
    }

    default Status toStatus() {
        AtStep step = step();
        return step == null
                ? Status.of(shownAs(), cause(), reason())
                : new Status(shownAs(), cause(), reason(), step.label(), step.position(), step.attempt(), step.tail());
    }
}
