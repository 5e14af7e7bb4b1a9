package muster.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import muster.e2e.lab.Wait;
import muster.protocol.util.Threads;

/**
 * Writes five times a second through the voter that last answered, and through the others in turn once that one is late. It
 * measures the longest time with no acknowledgement.
 */
final class SteadyClient implements AutoCloseable {
    private static final long TICK_MILLIS = 200;
    private static final long LATE_MILLIS = 600;
    private static final int MOST_IN_FLIGHT = 16;
    private static final int MOST_WRITES = 100_000;

    private final Fleet fleet;
    private final Formed formed;
    private final Set<String> acknowledged = ConcurrentHashMap.newKeySet();
    private final Semaphore inFlight = new Semaphore(MOST_IN_FLIGHT);
    private final Thread thread;
    private volatile boolean closed;
    private String lastVoter = "";
    private long lastAt = now();
    private long longest;

    SteadyClient(Fleet fleet, Formed formed) {
        this.fleet = fleet;
        this.formed = formed;
        thread = Threads.start("client", this::run);
        Wait.until("a first write", () -> writes() > 0);
        takeLongestPause();
    }

    int writes() {
        return acknowledged.size();
    }

    /** In milliseconds, since this was last called. A pause that has yet to end is waited for. */
    long takeLongestPause() {
        int before = writes();
        Wait.until("another write", () -> writes() > before);
        synchronized (this) {
            long found = longest;
            longest = 0;
            return found;
        }
    }

    void readBack() {
        Set<String> lost = new TreeSet<>(acknowledged);
        Wait.value("the keys", () -> fleet.askAny(formed.keys), Optional::isPresent)
                .orElseThrow()
                .lines()
                .forEach(key -> lost.remove(key.replace("soak/", "")));
        assertThat(lost).as("acknowledged writes that are lost").isEmpty();
    }

    void stop() {
        closed = true;
    }

    @Override
    public void close() throws InterruptedException {
        stop();
        thread.join();
    }

    private void run() {
        for (int number = 0; number < MOST_WRITES && !closed && Threads.sleep(TICK_MILLIS); number++) {
            String key = "k" + number;
            List<String> voters = fleet.votersOldAndNew();
            if (!voters.isEmpty() && inFlight.tryAcquire()) {
                String voter = choose(voters, number);
                Threads.start("write", () -> write(voter, key));
            }
        }
    }

    private synchronized String choose(List<String> voters, int number) {
        return now() - lastAt < LATE_MILLIS && voters.contains(lastVoter)
                ? lastVoter
                : voters.get(number % voters.size());
    }

    private void write(String voter, String key) {
        try {
            fleet.ask(voter, "KEY=" + key + "\n" + formed.write).ifPresent(done -> note(voter, key));
        } finally {
            inFlight.release();
        }
    }

    private synchronized void note(String voter, String key) {
        longest = Math.max(longest, now() - lastAt);
        lastAt = now();
        lastVoter = voter;
        acknowledged.add(key);
    }

    private static long now() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime());
    }
}
