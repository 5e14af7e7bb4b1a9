package muster.steps;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Stops a step from another thread. Interrupts would close the files that the step's thread is writing. */
public final class Cancellation {
    /** Unwinds a step that was cancelled. It has no result. */
    public static final class Cancelled extends RuntimeException {}

    private final CompletableFuture<Boolean> signal = new CompletableFuture<>();

    public void cancel() {
        signal.complete(true);
    }

    /** Returns whether the work ended in time. */
    public boolean await(CompletableFuture<?> work, long millis) {
        try {
            CompletableFuture.anyOf(work, signal).get(Math.max(0, millis), TimeUnit.MILLISECONDS);
        } catch (TimeoutException | ExecutionException ignored) {
            // The caller looks at the work itself.
        } catch (InterruptedException e) {
            cancel();
        }
        if (signal.isDone()) {
            throw new Cancelled();
        }
        return work.isDone();
    }

    public void pause(long millis) {
        await(new CompletableFuture<>(), millis);
    }
}
