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

    /** How a reason ends. The cause is CONFLICT. */
    public static final String STALE_STORE = "; if the store is out of date, move it aside";

    /** A whole reason. The cause is CONFLICT, as for any other machine in the wrong place. */
    public static final String UNEXPECTED_BLANK =
            "a blank agent answers in the place of this member, whose id in the node list has not changed";

    /** How a reason starts whose cause is CONFLICT. */
    public static final String INIT_BARRED = "init would start an empty cluster, and ";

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
