package muster.coordinator.store;

import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A small key-value store with one writer and any number of readers.
 *
 * <p>A back end makes one attempt per call and throws {@link StoreException}; {@link RetryingStore} adds the retries.
 */
public interface Store extends AutoCloseable {
    /** One stored value. */
    @SuppressWarnings("ArrayRecordComponent")
    record Entry(String key, byte[] value) {}

    /** Sets a key, or deletes it when the value is null. */
    @SuppressWarnings("ArrayRecordComponent")
    record Write(String key, byte @Nullable [] value) {}

    /**
     * Writes that take effect together or not at all, whatever their number and size.
     *
     * @param expected the revision that the store must be at; empty for a store never written to
     * @param next the revision afterwards; unique, so that a read-back tells whether an unclear write took effect
     */
    record Batch(String expected, String next, List<Write> writes) {}

    /** Keys are path segments of letters, digits, {@code _}, {@code -} and inner dots. */
    Pattern KEY = Pattern.compile("(?!.*\\.\\.)[A-Za-z0-9][A-Za-z0-9_.-]*(/[A-Za-z0-9][A-Za-z0-9_.-]*)*");

    Optional<byte[]> get(String key);

    /** Every entry whose key starts with the prefix, in key order, as of one revision. */
    List<Entry> list(String prefix);

    /** The {@code next} of the last batch, or empty. */
    String revision();

    /** Returns false, having changed nothing, if the store is not at the expected revision. Needs the lock. */
    boolean commit(Batch batch);

    /**
     * Takes the writer's lock if it is free. It is held until {@link #close}, and frees itself if this process dies.
     *
     * @param holder who to name to those who find it taken
     * @param onLost called at most once, from any thread, if the lock is taken away
     */
    boolean tryLock(String holder, Runnable onLost);

    /** True once the holder has gone so long without confirming its lock that another may have taken it. */
    default boolean isLockInDoubt() {
        return false;
    }

    /** Drops what the back end still keeps of values that were replaced, as far as it can. Needs the lock. */
    default void scrub() {}

    /** Who holds the lock now. */
    Optional<String> holder();

    /** Where this store is, for messages. */
    String location();

    @Override
    void close();

    static String checkKey(String key) {
        if (!KEY.matcher(key).matches()) {
            throw new IllegalArgumentException("not a store key: " + key);
        }
        return key;
    }
}
