package muster.protocol.util;

import java.util.concurrent.ThreadLocalRandom;

/** Pauses that double up to a ceiling, each cut by a random share so that callers do not move in step. */
public final class Backoff {
    private final long firstMillis;
    private final long ceilingMillis;
    private long nextMillis;

    public Backoff(long firstMillis, long ceilingMillis) {
        this.firstMillis = firstMillis;
        this.ceilingMillis = ceilingMillis;
        this.nextMillis = firstMillis;
    }

    public synchronized long nextMillis() {
        long pause = ThreadLocalRandom.current().nextLong(nextMillis / 2, nextMillis + 1);
        nextMillis = Math.min(ceilingMillis, nextMillis * 2);
        return pause;
    }

    public synchronized void reset() {
        nextMillis = firstMillis;
    }

    /** Returns false if the thread was interrupted. */
    public boolean pause() {
        return Threads.sleep(nextMillis());
    }
}
