package muster.agent.journal;

import java.util.List;
import muster.protocol.LeaveReport;
import muster.protocol.Membership;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/** One line of the journal. */
public sealed interface Change {
    /**
     * The node's own key, and the cluster that it was made for.
     *
     * @param pass a coordinator's proof that this is a member come back
     * @param trust absent until the cluster's key has been changed
     */
    record Born(
            String cluster,
            String caPin,
            String key,
            List<String> certificates,
            @Nullable String pass,
            @Nullable Trust trust)
            implements Change {
        public Born(String cluster, String caPin, String key, List<String> certificates, @Nullable String pass) {
            this(cluster, caPin, key, certificates, pass, null);
        }

        /**
         * The authorities that take the place of the config's. It is part of this line, since released agents cannot read a new kind.
         *
         * @param earlier those that it has believed before, by which it still knows a config as its cluster's
         */
        public record Trust(List<String> pins, List<String> earlier) {}

        public Born trusting(Trust next) {
            return new Born(cluster, caPin, key, certificates, pass, next);
        }
    }

    /** The name and certificates that a coordinator gave it. */
    record Named(String name, List<String> certificates) implements Change {}

    /** The highest term obeyed for one store. */
    record Obeyed(String store, long term) implements Change {}

    /** Its membership and leave hooks. */
    record Stood(Membership standing) implements Change {}

    /** The sealed member list. */
    record Roster(String digest, String sealed) implements Change {}

    /**
     * A step began or ended.
     *
     * @param forgotten its result is no longer needed. A flag, since released agents cannot read a new kind of line
     */
    record Stepped(StepResult result, boolean own, boolean forgotten) implements Change {
        public Stepped(StepResult result, boolean own) {
            this(result, own, false);
        }
    }

    /** It began or finished leaving. */
    record Departed(LeaveReport farewell) implements Change {}
}
