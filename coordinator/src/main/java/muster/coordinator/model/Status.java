package muster.coordinator.model;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a node, or {@code finish}, is doing and why.
 *
 * @param step the label of the step at hand
 * @param position as in "step 1 of 2", or empty
 * @param tail the end of a failing step's log
 */
public record Status(
        NodeState state,
        Cause cause,
        String reason,
        @Nullable String step,
        String position,
        int attempt,
        List<String> tail) {
    public static final Status READY = of(NodeState.READY, Cause.NONE, "");

    /** In a reason, before the node's name. The cause stays BAD_INPUT, which programs may match. */
    public static final String NEEDS_NEWER_AGENT = "needs a newer agent on ";

    public static Status of(NodeState state, Cause cause, String reason) {
        return new Status(state, cause, reason, null, "", 0, List.of());
    }

    public static Status waiting(Cause cause, String reason) {
        return of(NodeState.WAITING, cause, reason);
    }

    public Status with(NodeState newState, Cause newCause, String newReason) {
        return new Status(newState, newCause, newReason, step, position, attempt, tail);
    }
}
