package muster.coordinator.model;

import java.util.List;

/**
 * A node on its way out.
 *
 * @param unconfirmed leave hooks that did not succeed, or why none ran
 * @param returning it has asked to come back afterwards
 */
public record Removal(
        Why why, Step step, List<String> unconfirmed, boolean skipEvict, boolean returning, boolean skipDrain) {
    /** What began it. */
    public enum Why {
        REMOVED("it was removed"),
        PRUNED("it was dropped from the node list"),
        DOWN("the cluster was taken down"),
        LEFT("it left by itself"),
        REPLACED("it was replaced"),
        SILENT("it was silent for too long"),
        RECOVERED("the cluster was recovered without it");

        private final String story;

        Why(String story) {
            this.story = story;
        }

        public String story() {
            return story;
        }
    }

    /** How far it has come. */
    public enum Step {
        QUEUED,
        LEAVING,
        /** Only eviction remains. */
        GONE
    }

    public static Removal queued(Why why, boolean skipEvict) {
        return new Removal(why, Step.QUEUED, List.of(), skipEvict, false, false);
    }

    /** For the end of a sentence; empty if all was confirmed. */
    public static String notes(List<String> unconfirmed) {
        return unconfirmed.isEmpty() ? "" : " (unconfirmed: " + String.join("; ", unconfirmed) + ")";
    }

    /** The node list began it, and the node has yet to be told. */
    public boolean isPlanned() {
        return step == Step.QUEUED && (why == Why.PRUNED || why == Why.REPLACED);
    }

    public String notes() {
        return notes(unconfirmed);
    }

    /** The cluster that it was leaving is no more, so there is nothing to evict it from. */
    public Removal overtakenBy(Why later) {
        return new Removal(later, step, unconfirmed, true, returning, skipDrain);
    }

    public Removal at(Step next, List<String> notes) {
        return new Removal(why, next, notes, skipEvict, returning, skipDrain);
    }
}
