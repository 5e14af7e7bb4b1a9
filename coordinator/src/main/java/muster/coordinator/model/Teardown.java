package muster.coordinator.model;

/** The operation that ends the cluster. The leaders keep it with the goal, so that a command from any store sees it. */
public record Teardown(Step step) implements Operation {
    /** Its steps, in order. */
    public enum Step {
        /** The leaders are told. No node has been asked to leave. */
        ANNOUNCE,
        /** Every member leaves, the leaders last. */
        DISMISS
    }

    @Override
    public Kind kind() {
        return Kind.DOWN;
    }
}
