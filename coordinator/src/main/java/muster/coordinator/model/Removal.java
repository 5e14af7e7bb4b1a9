package muster.coordinator.model;

import java.util.List;

/**
 * The operation that takes one node out of the cluster. It is a replacement if the node list began it.
 *
 * @param unconfirmed leave hooks that did not succeed, or why none ran
 * @param returning it has asked to come back afterwards
 */
public record Removal(
        Why why, Step step, List<String> unconfirmed, boolean skipEvict, boolean returning, boolean skipDrain)
        implements Operation {
    /** Why no hook ran on a node that was given up. */
    public static final String UNREACHED = "it could not be reached, so its leave hooks may not have run";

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

    /** Its steps, in order. */
    public enum Step {
        /** The node is a full member until the gate can spare it and, in a replacement, until its successor works. */
        WAIT,
        /** A leader moves its work elsewhere. It is still a member. */
        DRAIN,
        /** It has been told to run its leave hooks. */
        LEAVE,
        /** Nothing more is expected of the node itself. A leader takes it off the system's list. */
        EVICT
    }

    public static Removal queued(Why why, boolean skipEvict) {
        return new Removal(why, Step.WAIT, List.of(), skipEvict, false, false);
    }

    /** For the end of a sentence; empty if all was confirmed. */
    public static String notes(List<String> unconfirmed) {
        return unconfirmed.isEmpty() ? "" : " (unconfirmed: " + String.join("; ", unconfirmed) + ")";
    }

    @Override
    public Kind kind() {
        return switch (why) {
            case PRUNED, REPLACED -> Kind.REPLACE;
            case DOWN -> Kind.DOWN;
            case RECOVERED -> Kind.RECOVER;
            case REMOVED, LEFT, SILENT -> Kind.REMOVE;
        };
    }

    /** The node has yet to be told, so it is still a member and the removal can be called off. */
    public boolean isPending() {
        return step.compareTo(Step.LEAVE) < 0;
    }

    /** The node list began it, and the node has yet to be told. */
    public boolean isPlanned() {
        return isPending() && kind() == Kind.REPLACE;
    }

    /** The cluster that the node was in is ending or has ended, so there is no quorum to guard and nothing to evict it from. */
    public boolean isOfEndedCluster() {
        return why == Why.DOWN || why == Why.RECOVERED;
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
