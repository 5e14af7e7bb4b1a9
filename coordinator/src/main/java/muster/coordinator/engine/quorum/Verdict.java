package muster.coordinator.engine.quorum;

import java.util.List;

/** The gate's answer. */
public sealed interface Verdict {
    /** The action may take its next step. */
    record Go() implements Verdict {}

    /** The action may go on once these voters have changed. */
    record Wait(Rule rule, List<Voter> voters) implements Verdict {}

    /** The action is wrong for this cluster, because of these voters. */
    record Refuse(Rule rule, List<Voter> voters) implements Verdict {}

    /** The rules of the gate, each named for what it protects. */
    enum Rule {
        FRESH_ANSWERS,

        LAST_COPY,
        LAST_HOPE,
        WHOLE_LIST,
        NO_OTHER_DOWN,
        MAJORITY,
        NO_SPLIT
    }
}
