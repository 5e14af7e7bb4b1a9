package muster.steps;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import muster.protocol.util.Threads;

/** Syncs of files that go on beside other work, and beside each other. The system reports a failure once, so none is dropped. */
final class Syncs {
    /** Unbounded, so that one step's hung disk holds up no other step. */
    private static final ExecutorService THREADS = Executors.newCachedThreadPool(Threads.factory("file-sync"));

    private static final int AT_ONCE = 8;

    private final Semaphore room = new Semaphore(AT_ONCE);
    private final List<CompletableFuture<Optional<IOException>>> started = new ArrayList<>();

    /** Waits while too many are under way. */
    void start(Path shown, FileChannel file) {
        room.acquireUninterruptibly();
        started.add(CompletableFuture.supplyAsync(
                () -> {
                    try {
                        file.force(true);
                        return Optional.empty();
                    } catch (IOException e) {
                        return Optional.of(Destination.cannotWrite(shown, e));
                    } finally {
                        room.release();
                    }
                },
                THREADS));
    }

    boolean isIdle() {
        return room.availablePermits() == AT_ONCE;
    }

    void await() throws IOException {
        for (CompletableFuture<Optional<IOException>> sync : started) {
            Optional<IOException> failure = sync.join();
            if (failure.isPresent()) {
                throw failure.get();
            }
        }
        started.clear();
    }
}
