package muster.coordinator.runtime;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.protocol.link.Link;
import muster.protocol.util.Text;

/** Replies on their way to one reader. Output is dropped, and counted, when the reader falls behind. */
public final class Mailbox implements Consumer<Reply> {
    public static final long LINE_OVERHEAD = 50;

    private static final long MAX_CHARACTERS = 8L << 20;

    private final Deque<Reply> queue = new ArrayDeque<>();
    private final List<Link.Hold> holds = new ArrayList<>();
    private final String whenDropped;
    private long characters;
    private long dropped;
    private boolean nudged;
    private boolean closed;

    public Mailbox() {
        this("see `muster logs`");
    }

    /** @param whenDropped where else the lines can be had */
    public Mailbox(String whenDropped) {
        this.whenDropped = whenDropped;
    }

    @Override
    public synchronized void accept(Reply reply) {
        if (characters > MAX_CHARACTERS
                && (reply instanceof Reply.Lines || reply instanceof Reply.Changed || reply instanceof Reply.Audited)) {
            dropped += reply instanceof Reply.Lines lines ? lines.lines().size() : 1;
            return;
        }
        characters += sizeOf(reply);
        queue.add(reply);
        notifyAll();
    }

    /** Never dropped. Its link reads no more while too much of it is waiting here. */
    public synchronized void keep(Reply reply, Link.Hold hold) {
        holds.add(hold);
        if (closed) {
            release();
        } else {
            queue.add(reply);
            notifyAll();
        }
    }

    public synchronized void close() {
        closed = true;
        release();
    }

    private void release() {
        holds.forEach(hold -> hold.release().run());
        holds.clear();
    }

    /** ReturnTickets replies on until the future is done, and returns false if the time runs out first. */
    @SuppressWarnings("FutureReturnValueIgnored")
    public boolean drainUntil(CompletableFuture<?> done, long timeoutMillis, Consumer<Reply> out) {
        long deadline = System.nanoTime()
                + TimeUnit.MILLISECONDS.toNanos(Math.min(timeoutMillis, TimeUnit.DAYS.toMillis(36_500)));
        done.whenComplete((result, error) -> nudge());
        while (true) {
            boolean last = done.isDone();
            take(last ? 0 : deadline - System.nanoTime()).forEach(out);
            if (last || deadline - System.nanoTime() <= 0) {
                return last;
            }
        }
    }

    private synchronized void nudge() {
        nudged = true;
        notifyAll();
    }

    private synchronized List<Reply> take(long nanos) {
        long deadline = System.nanoTime() + nanos;
        try {
            while (queue.isEmpty() && !nudged && deadline - System.nanoTime() > 0) {
                TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
            }
        } catch (InterruptedException e) {
            throw new MusterException(Exit.FAILED, "interrupted");
        }
        List<Reply> taken = new ArrayList<>(queue);
        if (dropped > 0) {
            taken.add(new Reply.Note(Text.count(dropped, "line") + " not shown; " + whenDropped));
        }
        queue.clear();
        release();
        characters = 0;
        dropped = 0;
        nudged = false;
        return taken;
    }

    private static long sizeOf(Reply reply) {
        return reply instanceof Reply.Lines lines
                ? lines.lines().stream()
                        .mapToLong(line -> line.length() + LINE_OVERHEAD)
                        .sum()
                : 100;
    }
}
