package muster.coordinator.api;

import java.util.List;
import java.util.Map;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Authorities;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.PlannedAction;
import muster.coordinator.model.Status;
import muster.coordinator.model.Value;
import org.jspecify.annotations.Nullable;

/** One piece of the answer to a {@link Request}. */
public sealed interface Reply {
    /** A sentence from the coordinator. */
    record Note(String text) implements Reply {}

    /** Output of a step, masked and printable. */
    record Lines(String node, String step, List<String> lines) implements Reply {}

    /** A node's new status; with no name, that of {@code finish}. */
    record Changed(String node, String role, Status status) implements Reply {}

    /** A new line of the audit trail. */
    record Audited(AuditEvent event) implements Reply {}

    /**
     * The cluster's status.
     *
     * @param refusal at the end of a run, the one of its problems that waiting will not mend
     * @param vars at the end of a run, the plan's as it used them
     */
    record Report(
            StatusReport report,
            @Nullable String refusal,
            @Nullable Map<String, String> vars) implements Reply {
        public Report(StatusReport report) {
            this(report, null, null);
        }
    }

    /** The cluster's status, in short. */
    record Folded(Overview overview) implements Reply {}

    /**
     * Outputs by name. A secret's text is empty unless it was asked for.
     *
     * @param unreached nodes whose outputs may be missing, since the store does not have them
     */
    record Values(Map<String, Value> values, @Nullable List<String> unreached) implements Reply {}

    /** The audit trail, oldest first. */
    record Trail(List<AuditEvent> events) implements Reply {}

    /** Who may enrol or inspect, and who no longer may. */
    record Tokens(TokensReport report) implements Reply {}

    /** @param authorities absent while no member is known */
    record Issuing(@Nullable Authorities authorities) implements Reply {}

    /** What a command would do. */
    record Rehearsed(List<PlannedAction> actions, List<String> notes) implements Reply {}

    /**
     * How a command ended on one node.
     *
     * @param exitCode -1 if there is none, and then {@code error} says why
     */
    record Executed(String node, int exitCode, String error, List<String> output) implements Reply {}

    /**
     * The last reply from a server.
     *
     * @param thrown the request was turned down, as opposed to ending badly
     */
    record End(Outcome outcome, boolean thrown) implements Reply {}

    /**
     * How an upgrade ended on one node.
     *
     * @param byHand Muster cannot replace its agent, and the detail says how to
     */
    record Upgraded(String node, Result result, String detail, boolean byHand) implements Reply {
        public Upgraded(String node, Result result, String detail) {
            this(node, result, detail, false);
        }
        /** What became of its agent. */
        public enum Result {
            UPGRADED,
            CURRENT,
            /** It has the agent that it had. */
            UNCHANGED,
            /** The new agent did not come back, which stops the roll. */
            FAILED
        }
    }
}
