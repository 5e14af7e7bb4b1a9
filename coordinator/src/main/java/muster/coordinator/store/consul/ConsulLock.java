package muster.coordinator.store.consul;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import muster.coordinator.store.StoreException;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/** A key held by a Consul session, which lapses unless it is renewed. */
final class ConsulLock implements AutoCloseable {
    private static final long RENEW_MILLIS = 2_500;
    /** Consul promises one TTL and in practice allows two. */
    private static final long DOUBT_NANOS = TimeUnit.SECONDS.toNanos(ConsulApi.SESSION_TTL_SECONDS) * 3 / 2;

    private final ConsulApi api;
    private final String key;
    private volatile @Nullable String session;
    private volatile @Nullable Thread renewer;
    private volatile long confirmedNanos;

    ConsulLock(ConsulApi api, String key) {
        this.api = api;
        this.key = key;
    }

    boolean tryLock(String holder, Runnable onLost) {
        if (renewer != null) {
            return true;
        }
        // An earlier attempt whose answer was lost may have taken it.
        Optional<String> owner = api.get(key).map(ConsulApi.Pair::session);
        if (owner.isPresent() && !owner.get().equals(session)) {
            return false;
        }
        long asked = System.nanoTime();
        String id = session;
        if (id == null || !api.renewSession(id)) {
            id = api.createSession(holder);
            session = id;
        }
        if (!api.transact(List.of(ConsulApi.Pair.of("lock", key)
                        .holding(holder.getBytes(UTF_8))
                        .by(id)))
                .failed()
                .isEmpty()) {
            return false;
        }
        confirmedNanos = asked;
        String held = id;
        renewer = Threads.start("consul-session", () -> renew(held, onLost));
        return true;
    }

    Optional<String> holder() {
        return api.get(key).filter(pair -> pair.session() != null).map(pair -> new String(pair.content(), UTF_8));
    }

    /** Rolls back any transaction that it is part of, once the lock has gone. */
    ConsulApi.Pair fence() {
        String id = session;
        if (id == null || renewer == null) {
            throw new StoreException(StoreException.Kind.LOCK_LOST, "this process does not hold the lock", null);
        }
        return ConsulApi.Pair.of("check-session", key).by(id);
    }

    boolean isInDoubt() {
        return System.nanoTime() - confirmedNanos > DOUBT_NANOS;
    }

    @Override
    public void close() {
        String id = session;
        session = null;
        Optional.ofNullable(renewer).ifPresent(Thread::interrupt);
        try {
            if (id != null && (renewer == null || !isInDoubt())) {
                api.destroySession(id);
            }
        } catch (StoreException ignored) {
            // It lapses by itself.
        }
    }

    private void renew(String id, Runnable onLost) {
        while (Threads.sleep(RENEW_MILLIS)) {
            long asked = System.nanoTime();
            try {
                if (!api.renewSession(id)) {
                    if (session != null) {
                        onLost.run();
                    }
                    return;
                }
                confirmedNanos = asked;
            } catch (StoreException ignored) {
                // A restart of Consul restarts the session's timer, so the next try may succeed.
            }
        }
    }
}
