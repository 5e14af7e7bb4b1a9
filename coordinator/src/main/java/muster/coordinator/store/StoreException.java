package muster.coordinator.store;

import org.jspecify.annotations.Nullable;

/** A store call that failed. The message names the cause and, where there is one, the fix. */
public final class StoreException extends RuntimeException {
    /** What the caller may do about it. */
    public enum Kind {
        /** Worth trying again. A write may or may not have taken effect. */
        TRANSIENT,
        /** Trying again will not help: denied, damaged or misconfigured. */
        PERMANENT,
        /** This process no longer holds the lock, and the write did not take effect. */
        LOCK_LOST
    }

    private final Kind kind;

    public StoreException(Kind kind, String message, @Nullable Throwable cause) {
        super(message, cause);
        this.kind = kind;
    }

    public Kind kind() {
        return kind;
    }
}
