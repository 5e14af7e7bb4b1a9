package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.ReentrantLock;
import muster.e2e.lab.Wait;
import muster.protocol.util.Threads;

/** Keeps writing through each voter in turn, and remembers what was acknowledged. */
final class Client implements AutoCloseable {
    private static final long PAUSE_MILLIS = 500;
    private static final int MOST_WRITES = 100_000;

    private final Fleet fleet;
    private final Formed formed;
    private final Set<String> acknowledged = ConcurrentHashMap.newKeySet();
    private final ReentrantLock writing = new ReentrantLock(true);
    private final Thread thread;
    private volatile boolean closed;

    Client(Fleet fleet, Formed formed) {
        this.fleet = fleet;
        this.formed = formed;
        thread = Threads.start("client", this::write);
    }

    int writes() {
        return acknowledged.size();
    }

    void readBack() {
        requireAll(acknowledged, fleet, formed);
    }

    static void requireAll(Set<String> acknowledged, Fleet fleet, Formed formed) {
        Set<String> lost = new TreeSet<>(acknowledged);
        Wait.value("the keys", () -> fleet.askAny(formed.keys), Optional::isPresent)
                .orElseThrow()
                .lines()
                .forEach(key -> lost.remove(key.replace("soak/", "")));
        assertThat(lost).as("acknowledged writes that are lost").isEmpty();
    }

    /** A recovery keeps what had reached the survivor, so that is all that may be asked of it. */
    void pauseFor(Runnable loss) {
        writing.lock();
        try {
            fleet.voters()
                    .forEach(node -> Wait.value(
                            "a write through " + node,
                            () -> fleet.ask(node, "KEY=last" + System.nanoTime() + "\n" + formed.write),
                            Optional::isPresent));
            loss.run();
        } finally {
            writing.unlock();
        }
    }

    @Override
    public void close() throws InterruptedException {
        closed = true;
        thread.join();
    }

    private void write() {
        for (int number = 0; number < MOST_WRITES && !closed && Threads.sleep(PAUSE_MILLIS); number++) {
            List<String> voters = fleet.votersOldAndNew();
            if (voters.isEmpty()) {
                continue;
            }
            String key = "k" + number;
            writing.lock();
            try {
                fleet.ask(voters.get(number % voters.size()), "KEY=" + key + "\n" + formed.write)
                        .ifPresent(done -> acknowledged.add(key));
            } finally {
                writing.unlock();
            }
        }
    }
}
