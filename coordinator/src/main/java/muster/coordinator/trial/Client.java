package muster.coordinator.trial;

import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Supplier;
import muster.coordinator.MusterException;
import muster.protocol.util.Threads;

/** Keeps writing through each voter in turn, and remembers what was acknowledged. */
public final class Client implements AutoCloseable {
    private static final long PAUSE_MILLIS = 500;
    private static final int MOST_WRITES = 100_000;

    private final Witness witness;
    private final Supplier<List<String>> voters;
    private final List<String> acknowledged = new CopyOnWriteArrayList<>();
    private final AtomicInteger keys = new AtomicInteger();
    private final ReentrantLock writing = new ReentrantLock(true);
    private volatile boolean closed;

    /** @param voters those to write through, at any moment */
    public Client(Witness witness, Supplier<List<String>> voters) {
        this.witness = witness;
        this.voters = voters;
    }

    public void start() {
        Threads.start("client", () -> {
            for (int number = 0; number < MOST_WRITES && !closed && Threads.sleep(PAUSE_MILLIS); number++) {
                writeThroughOneOf(voters.get(), number);
            }
        });
    }

    /** In their order. */
    public List<String> acknowledged() {
        return List.copyOf(acknowledged);
    }

    /** Empty if it was acknowledged, and else why not. */
    public Optional<String> writeThrough(String node) {
        String key = "k" + keys.incrementAndGet();
        Ran ran = witness.write(node, key);
        if (ran.succeeded()) {
            acknowledged.add(key);
        }
        return ran.succeeded()
                ? Optional.empty()
                : Optional.of(Witness.WRITE + " fails on " + node + ": " + ran.lastWords());
    }

    /** No write of its own is under way meanwhile. */
    public void pauseFor(Runnable work) {
        writing.lock();
        try {
            work.run();
        } finally {
            writing.unlock();
        }
    }

    @Override
    public void close() {
        pauseFor(() -> closed = true);
    }

    private void writeThroughOneOf(List<String> nodes, int turn) {
        writing.lock();
        try {
            if (!nodes.isEmpty() && !closed) {
                writeThrough(nodes.get(turn % nodes.size()));
            }
        } catch (Broken | MusterException gone) {
            // The machine has just been taken away, and nothing was acknowledged.
        } finally {
            writing.unlock();
        }
    }
}
