package muster.coordinator.store;

import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Consumer;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.store.consul.ConsulStore;
import muster.coordinator.store.sqlite.SqliteStore;
import muster.protocol.util.Backoff;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;

/** Opens the store that a {@code --store} names. */
public final class Stores {
    private Stores() {}

    public static RetryingStore open(String location, Duration patience, Consumer<String> onRetry) {
        if (!isFolder(location) && !location.startsWith("consul://")) {
            throw MusterException.usage("a store is a folder or consul://HOST:PORT/PREFIX, not "
                    + Text.printable(location.replaceFirst("://.*", "://...")));
        }
        Store store = location.startsWith("consul://")
                ? new ConsulStore(location, System.getenv())
                : new SqliteStore(Path.of(location));
        return new RetryingStore(store, patience, onRetry);
    }

    public static boolean isFolder(String location) {
        return !location.matches("[A-Za-z][A-Za-z0-9+.-]*://.*");
    }

    /** The holder may be an {@code up} that was just killed, whose lock is about to lapse. */
    public static void lock(Store store, String self, Duration patience, Runnable onLost, Consumer<String> onWait) {
        long deadline = System.nanoTime() + patience.toNanos();
        Backoff backoff = new Backoff(100, 1_000);
        String announced = "";
        while (!store.tryLock(self, onLost)) {
            String holder = Text.printable(store.holder().orElse("another coordinator"));
            if (deadline - System.nanoTime() <= 0) {
                throw MusterException.refused("the store at " + store.location() + " is held by " + holder
                        + (isServer(holder)
                                ? ". Go through it with --server"
                                : ". Wait for it to end, or raise --lock-timeout"));
            }
            if (!holder.equals(announced)) {
                announced = holder;
                onWait.accept("waiting up to " + Durations.format(patience.toMillis())
                        + " for the store, which is held by " + holder
                        + (isServer(holder) ? "; to go through it, use --server" : ""));
            }
            backoff.pause();
        }
    }

    /** Whether a lock's holder can be asked with {@code --server}. */
    public static boolean isServer(String holder) {
        return holder.startsWith("muster serve");
    }

    /** The failure as the operator should see it. */
    public static MusterException explain(Store store, StoreException e) {
        String what = describe(store, e);
        return switch (e.kind()) {
            case LOCK_LOST -> MusterException.refused(what + ". Run the command again");
            case PERMANENT -> new MusterException(Exit.STORE_UNAVAILABLE, what);
            case TRANSIENT ->
                new MusterException(
                        Exit.STORE_UNAVAILABLE, what + ". Nothing is lost; run the command again when it is back");
        };
    }

    /** The same, for a command that carries on. */
    public static String describe(Store store, StoreException e) {
        String where = "the store at " + store.location();
        return switch (e.kind()) {
            case LOCK_LOST -> "lost the lock on " + where + ": " + e.getMessage();
            case PERMANENT -> "cannot use " + where + ": " + e.getMessage();
            case TRANSIENT -> where + " is unreachable: " + e.getMessage();
        };
    }
}
