package muster.coordinator.trial;

import java.time.Duration;
import java.util.Optional;
import java.util.function.Supplier;
import muster.protocol.util.Threads;

/** A system takes a while to act on what has happened to it. */
final class Patience {
    private static final long PAUSE_MILLIS = 400;

    private Patience() {}

    /** @param fault empty once all is well. The last one is thrown when the time is up. */
    static void require(Duration limit, Supplier<Optional<String>> fault) {
        long deadline = System.nanoTime() + limit.toNanos();
        for (Optional<String> found = fault.get(); found.isPresent(); found = fault.get()) {
            if (System.nanoTime() - deadline > 0 || !Threads.sleep(PAUSE_MILLIS)) {
                throw new Broken(found.get());
            }
        }
    }
}
