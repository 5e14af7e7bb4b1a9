package muster.coordinator.model;

/** A value that only the outside can supply, fetched at most once per run. */
public record Lookup(Kind kind, String name) {
    /** What the name names. */
    public enum Kind {
        SECRET,
        /** The digest of a local file's or folder's content. */
        PATH
    }
}
