package muster.coordinator.engine.operation;

import static java.util.Objects.requireNonNull;

import java.util.Set;
import muster.coordinator.engine.member.Departure;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Removal;
import muster.protocol.LeaveReport;

/** The node runs the hooks that it keeps. Its report moves it on, or else the clock does. */
public record Leave(Run run) {
    private static final long GRACE_MILLIS = 10_000;

    static PhaseResult giveUp(Node node, String note) {
        node.departure().giveUp(note);
        return PhaseResult.preparing(note);
    }

    PhaseResult advance(Node node) {
        Departure departure = node.departure();
        departure.allow(node.rules().leaveTimeoutMillis() + GRACE_MILLIS);
        if (run.now() >= departure.deadline()) {
            return giveUp(node, "it did not report how its leave hooks ended");
        }
        // A voter that a recovery left out has no cluster to step down from either.
        departure.askToLeave(
                Set.of(Removal.Why.DOWN, Removal.Why.RECOVERED)
                                .contains(requireNonNull(node.removal()).why())
                        ? LeaveReport.Reason.DOWN
                        : LeaveReport.Reason.REMOVE);
        return PhaseResult.of(PhaseResult.Kind.RUNNING, Cause.RUNNING, "running its leave hooks");
    }
}
