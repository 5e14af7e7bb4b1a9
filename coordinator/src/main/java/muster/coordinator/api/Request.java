package muster.coordinator.api;

import java.util.List;
import muster.coordinator.model.Consent;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.Viewer;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.PlanSource;
import org.jspecify.annotations.Nullable;

/** One command. {@code by} names the operator, for the audit trail. */
public sealed interface Request {
    /** It changes nothing and reveals no secret. */
    default boolean fitForViewer() {
        return this instanceof Status
                || this instanceof Events
                || this instanceof Logs
                || (this instanceof Outputs outputs && !outputs.secrets());
    }

    /** Sending it again after a lost link does no harm. */
    default boolean repeatable() {
        return !(this instanceof Exec || this instanceof Retry || this instanceof Recover);
    }

    /** Bring the cluster to this plan. */
    record Up(
            PlanSource plan,
            @Nullable List<Listing> nodes,
            boolean prune,
            boolean reinit,
            boolean dryRun,
            long timeoutMillis,
            String run,
            String by,
            boolean skipDrain,
            Lineage lineage,
            Consent consent)
            implements Request {
        public Up with(@Nullable List<Listing> list) {
            return new Up(plan, list, prune, reinit, dryRun, timeoutMillis, run, by, skipDrain, lineage, consent);
        }
    }

    /** Note that Terraform has destroyed the module of this state. */
    record Destroyed(String state, String by) implements Request {}

    /** Answered by {@link Reply.Issuing}. */
    record Issuing() implements Request {}

    /** Have nodes leave, and evict them. */
    record Remove(List<String> nodes, boolean skipEvict, long timeoutMillis, String by, boolean skipDrain)
            implements Request {}

    /** Have every node leave. */
    record Down(long timeoutMillis, String by) implements Request {}

    /** A dry run of {@code remove} or, with none, of {@code down}.  */
    record Rehearse(@Nullable Remove remove) implements Request {}

    /** Run every member's {@code check}. Answered by {@link Reply.Report}. */
    record Check(boolean brief, long timeoutMillis) implements Request {}

    /** Make this node a cluster of one. */
    record Recover(String node, boolean newest, long timeoutMillis, String by) implements Request {}

    /** Clear a node's failure. */
    record Retry(String node, boolean skip, String by) implements Request {}

    /** Refuse {@code token/NAME} or {@code viewer/NAME} from now on. */
    record Revoke(String name, String by) implements Request {}

    /** Run a command on the nodes named and those of the roles named, or on all. */
    record Exec(
            List<String> roles, List<String> nodes, List<String> command, int parallel, long timeoutMillis, String by)
            implements Request {}

    /**
     * Answered by {@link Reply.Report}.
     *
     * @param brief without histories, which are half of a large report
     * @param folded a {@link Reply.Folded} will do instead
     */
    record Status(boolean brief, boolean folded) implements Request {}

    /**
     * Replace the agents of the nodes named, or of all. Answered by {@link Reply.Lines} and {@link Reply.Upgraded}.
     *
     * @param force also those that are not older
     * @param waitMillis for a node's steps to end
     * @param trialMillis for a new agent to come back
     */
    record Upgrade(List<String> nodes, int parallel, boolean force, long waitMillis, long trialMillis, String by)
            implements Request {}

    /** Answered by {@link Reply.Values}. */
    record Outputs(boolean secrets) implements Request {}

    /** Answered by {@link Reply.Tokens}. */
    record Tokens() implements Request {}

    /** Keep a note of a viewer's credential, for {@link Tokens}. */
    record NoteViewer(Viewer viewer) implements Request {}

    /** Answered by {@link Reply.Trail}. */
    record Events() implements Request {}

    /** Answered by {@link Reply.Lines}. */
    record Logs(String node, String step, boolean follow) implements Request {}
}
