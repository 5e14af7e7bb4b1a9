package muster.coordinator.engine.machine;

import java.util.Set;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.model.Cause;

/** Why a machine's agent is not connected. The link layer and the entry rules give the cause. */
public record Trouble(Cause cause, String reason) {
    /** The agent answers, and will not or cannot obey just now. */
    boolean isUnwilling() {
        return Set.of(Cause.BUSY, Cause.CLOCK, Cause.DISK, Cause.VERSION).contains(cause);
    }

    /** There was a link a moment ago, which is being dialled again. */
    public boolean isBrokenLink() {
        return cause == Cause.DISCONNECTED;
    }

    public boolean isOtherCoordinator() {
        return cause == Cause.BUSY;
    }

    public boolean isWrongKey() {
        return cause == Cause.WRONG_KEY;
    }

    /** A new run tries the delivery of an agent again. */
    Trouble inNewRun() {
        return cause == Cause.DELIVERY_FAILED ? new Trouble(Cause.NO_AGENT, "it is waiting for its agent") : this;
    }

    public PhaseResult result() {
        return PhaseResult.labelled(cause, reason, false);
    }
}
