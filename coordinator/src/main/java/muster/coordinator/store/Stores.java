package muster.coordinator.store;

import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Consumer;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.store.sqlite.SqliteStore;
import muster.protocol.util.Text;

/** Opens the store that a {@code --store} names. */
public final class Stores {
    private Stores() {}

    public static RetryingStore open(String location, Duration patience, Consumer<String> onRetry) {
        if (location.matches("[A-Za-z][A-Za-z0-9+.-]*://.*") && !location.startsWith("consul://")) {
            throw MusterException.usage("a store is a folder or consul://HOST:PORT/PREFIX, not "
                    + Text.printable(location.replaceFirst("://.*", "://...")));
        }
        Store store = new SqliteStore(Path.of(location));
        return new RetryingStore(store, patience, onRetry);
    }

    /** The failure as the operator should see it. */
    public static MusterException explain(Store store, StoreException e) {
        return switch (e.kind()) {
            case LOCK_LOST ->
                MusterException.refused("lost the lock on the store at " + store.location() + ": " + e.getMessage()
                        + ". Run the command again");
            case PERMANENT ->
                new MusterException(
                        Exit.STORE_UNAVAILABLE, "cannot use the store at " + store.location() + ": " + e.getMessage());
            case TRANSIENT ->
                new MusterException(
                        Exit.STORE_UNAVAILABLE,
                        "the store at " + store.location() + " is unreachable: " + e.getMessage()
                                + ". Nothing is lost; run the command again when it is back");
        };
    }
}
