package muster.protocol.link;

import java.util.concurrent.Executor;
import java.util.concurrent.PriorityBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import muster.protocol.util.Threads;

/**
 * Does a listener's handshakes off the network threads, those that are begun first and then the newest. In a rush, live links keep their
 * heartbeats, and the oldest of those that wait may have given up anyway.
 */
final class Handshakes implements AutoCloseable {
    private record Work(long rank, Runnable task) implements Runnable, Comparable<Work> {
        @Override
        public void run() {
            task.run();
        }

        @Override
        public int compareTo(Work other) {
            return Long.compare(other.rank, rank);
        }
    }

    private final AtomicLong connections = new AtomicLong();
    private final ThreadPoolExecutor pool;

    Handshakes(int threads) {
        pool = new ThreadPoolExecutor(
                threads,
                threads,
                30,
                TimeUnit.SECONDS,
                new PriorityBlockingQueue<>(),
                Threads.factory("handshake"),
                (work, closed) -> {});
        pool.allowCoreThreadTimeOut(true);
    }

    Executor forNewConnection() {
        AtomicLong rank = new AtomicLong(connections.incrementAndGet());
        // A peer that has had its answer is already counting the silence.
        return task -> pool.execute(new Work(rank.getAndUpdate(first -> first | (1L << 62)), task));
    }

    @Override
    public void close() {
        pool.shutdownNow();
    }
}
