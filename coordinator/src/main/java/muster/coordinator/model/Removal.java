package muster.coordinator.model;

import java.util.List;

/**
 * A node on its way out.
 *
 * @param unconfirmed leave hooks that did not succeed, or why none ran
 * @param returning it has asked to come back afterwards
 */
public record Removal(Why why, Step step, List<String> unconfirmed, boolean skipEvict, boolean returning) {
    /** What began it. */
    public enum Why {
        REMOVED,
        PRUNED,
        DOWN,
        LEFT,
        REPLACED,
        SILENT
    }

    /** How far it has come. */
    public enum Step {
        QUEUED,
        LEAVING,
        /** Only eviction remains. */
        GONE
    }

    public static Removal queued(Why why, boolean skipEvict) {
        return new Removal(why, Step.QUEUED, List.of(), skipEvict, false);
    }

    public Removal at(Step next, List<String> notes) {
        return new Removal(why, next, notes, skipEvict, returning);
    }
}
