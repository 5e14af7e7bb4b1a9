package muster.coordinator.model;

/** An output, and whether it must be hidden. */
public record Value(String text, boolean secret) {
    public static Value open(String text) {
        return new Value(text, false);
    }
}
