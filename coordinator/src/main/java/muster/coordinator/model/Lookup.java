package muster.coordinator.model;

/** A value that only the outside can supply, fetched at most once per run.
 *
 * @param inside for {@link Kind#PRESENCE}, the file's name if the path turns out to be a folder
 */
public record Lookup(Kind kind, String name, String inside) {
    public Lookup(Kind kind, String name) {
        this(kind, name, "");
    }

    /** What the name names. */
    public enum Kind {
        SECRET,
        /** The digest of a local file's or folder's content. */
        PATH,
        /** Empty if nothing is at a local path. */
        PRESENCE
    }
}
