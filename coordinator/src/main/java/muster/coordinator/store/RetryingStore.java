package muster.coordinator.store;

import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;
import muster.protocol.util.Backoff;
import muster.protocol.util.Durations;
import org.jspecify.annotations.Nullable;

/** Retries a back end's transient failures with jittered backoff, and reads back after an unclear write. */
public final class RetryingStore implements Store {
    private final Store store;
    private final Duration patience;
    private final Consumer<String> onRetry;
    private final Supplier<Backoff> backoffs;
    private volatile @Nullable String trouble;

    public RetryingStore(Store store, Duration patience, Consumer<String> onRetry) {
        this(store, patience, onRetry, () -> new Backoff(100, 3_000));
    }

    public RetryingStore(Store store, Duration patience, Consumer<String> onRetry, Supplier<Backoff> backoffs) {
        this.backoffs = backoffs;
        this.store = store;
        this.patience = patience;
        this.onRetry = onRetry;
    }

    /** Why the store cannot be reached, while a call is being retried. */
    public Optional<String> trouble() {
        return Optional.ofNullable(trouble);
    }

    @Override
    public Optional<byte[]> get(String key) {
        return retry(() -> store.get(key));
    }

    @Override
    public List<Entry> list(String prefix) {
        return retry(() -> store.list(prefix));
    }

    @Override
    public String revision() {
        return retry(store::revision);
    }

    @Override
    public boolean commit(Batch batch) {
        // An attempt that seemed to fail may have landed, in which case the next one finds the revision moved.
        return retry(() -> store.commit(batch) || store.revision().equals(batch.next()));
    }

    @Override
    public boolean tryLock(String holder, Runnable onLost) {
        return retry(() -> store.tryLock(holder, onLost));
    }

    @Override
    public boolean isLockInDoubt() {
        return store.isLockInDoubt();
    }

    @Override
    public Optional<String> holder() {
        return retry(store::holder);
    }

    @Override
    public void scrub() {
        retry(() -> {
            store.scrub();
            return true;
        });
    }

    @Override
    public String location() {
        return store.location();
    }

    @Override
    public void close() {
        store.close();
    }

    private <T> T retry(Supplier<T> call) {
        long started = System.nanoTime();
        Backoff backoff = backoffs.get();
        while (true) {
            try {
                T result = call.get();
                trouble = null;
                return result;
            } catch (StoreException e) {
                if (e.kind() != StoreException.Kind.TRANSIENT || System.nanoTime() - started > patience.toNanos()) {
                    throw e;
                }
                String problem = "the store at " + location() + " is unreachable: " + e.getMessage();
                if (!problem.equals(trouble)) {
                    onRetry.accept(problem + "; retrying for up to " + Durations.format(patience.toMillis()));
                }
                trouble = problem;
                if (!backoff.pause()) {
                    throw e;
                }
            }
        }
    }
}
