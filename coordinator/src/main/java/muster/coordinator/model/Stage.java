package muster.coordinator.model;

/** How far a node has come. */
public enum Stage {
    SETUP,
    WAITING,
    ADMITTING,
    /** Running {@code join}, or {@code init} on the founder. */
    JOINING,
    CHECKING,
    MEMBER,
    CONFIGURING,
    RECHECKING;

    /** The cluster may know of it, so it needs {@code leave} and {@code evict}. */
    public boolean enlisted() {
        return compareTo(ADMITTING) >= 0;
    }

    public boolean joined() {
        return compareTo(CHECKING) >= 0;
    }

    /** It has passed {@code ready} at least once. */
    public boolean wasReady() {
        return compareTo(MEMBER) >= 0;
    }

    /** It is a member in the middle of a change. */
    public boolean changing() {
        return compareTo(MEMBER) > 0;
    }
}
