package muster.e2e.lab;

import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.function.Predicate;
import org.awaitility.Awaitility;

/** Waits on a condition. The limit only ends a test that has already failed. */
public final class Wait {
    public static final Duration LIMIT = Duration.ofSeconds(150);

    private Wait() {}

    public static void until(String what, Callable<Boolean> condition) {
        Awaitility.await(what)
                .dontCatchUncaughtExceptions()
                .pollInSameThread()
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(50))
                .atMost(LIMIT)
                .until(condition);
    }

    /** For a condition that costs a process to check. */
    public static <T> T value(String what, Callable<T> probe, Predicate<T> wanted) {
        return Awaitility.await(what)
                .dontCatchUncaughtExceptions()
                .pollInSameThread()
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(400))
                .atMost(LIMIT)
                .until(probe, wanted);
    }
}
