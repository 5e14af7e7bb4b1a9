package muster.coordinator.runtime;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;

/** A semaphore that is waited for without a thread. */
final class Turns {
    private final Deque<CompletableFuture<Boolean>> waiting = new ArrayDeque<>();
    private int free;

    Turns(int atOnce) {
        free = atOnce;
    }

    synchronized CompletableFuture<Boolean> take() {
        CompletableFuture<Boolean> turn = new CompletableFuture<>();
        if (free > 0) {
            free--;
            turn.complete(true);
        } else {
            waiting.add(turn);
        }
        return turn;
    }

    void end() {
        CompletableFuture<Boolean> next;
        synchronized (this) {
            next = waiting.poll();
            free += next == null ? 1 : 0;
        }
        if (next != null) {
            next.complete(true);
        }
    }
}
