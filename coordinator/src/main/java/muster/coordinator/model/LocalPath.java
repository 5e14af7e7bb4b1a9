package muster.coordinator.model;

import org.jspecify.annotations.Nullable;

/** A path beside the coordinator, and who had a say in it. Only the disk can tell where it leads.
 *
 * @param inside the name of a fetched file, for when this is a folder
 * @param digest of a source, the content that the node will be recorded as having
 */
public record LocalPath(
        String text,
        Steering steering,
        @Nullable LocalPath inside,
        @Nullable String digest) {
    public LocalPath(String text, Steering steering, @Nullable LocalPath inside) {
        this(text, steering, inside, null);
    }

    public LocalPath holding(String content) {
        return new LocalPath(text, steering, inside, content);
    }

    public LocalPath(String text, Steering steering) {
        this(text, steering, null);
    }

    /** In rising order of distrust. */
    public enum Steering {
        PLAN,
        /** It varies with the node, by values that an operator gave. */
        OPERATOR,
        /** A node chose part of it. */
        NODE
    }
}
