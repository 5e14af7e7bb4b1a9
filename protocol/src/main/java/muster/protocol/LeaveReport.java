package muster.protocol;

import java.util.List;

/**
 * How a node's leave went.
 *
 * @param finished false if the machine stopped before the hooks did
 * @param unconfirmed a sentence for each hook that did not succeed
 * @param returning the node is running again, and wants to rejoin
 */
public record LeaveReport(Reason reason, boolean finished, List<String> unconfirmed, boolean returning) {
    /** The value of {@code MUSTER_REASON}. */
    public enum Reason {
        SHUTDOWN,
        REMOVE,
        DOWN
    }

    /** A machine that left at shutdown and is running again wants back in. */
    public LeaveReport afterRestart() {
        return new LeaveReport(
                reason,
                true,
                finished ? unconfirmed : List.of("the agent stopped before its leave hooks ended"),
                returning || reason == Reason.SHUTDOWN);
    }
}
