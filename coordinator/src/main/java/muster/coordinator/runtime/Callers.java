package muster.coordinator.runtime;

import static java.util.Objects.requireNonNull;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Event;
import org.jspecify.annotations.Nullable;

/** The machines that have lately dialled in for an agent. A listed one's news goes to its row, and the others' are kept here. */
final class Callers {
    /** They call every few seconds. */
    private static final long FORGOTTEN_MILLIS = 30_000;

    private static final int MOST = 1_000;
    private static final int SHOWN = 5;

    private record Call(String reason, boolean listed, long nanos) {}

    private final Map<String, Call> calls = new LinkedHashMap<>();
    private final Predicate<String> isAwaited;
    private final Consumer<Event> engine;
    private final Consumer<String> notes;
    private final BiConsumer<Long, Runnable> later;
    private boolean sweeping;

    /** @param isAwaited whether a name is listed, and has no agent connected */
    Callers(
            Predicate<String> isAwaited,
            Consumer<Event> engine,
            Consumer<String> notes,
            BiConsumer<Long, Runnable> later) {
        this.isAwaited = isAwaited;
        this.engine = engine;
        this.notes = notes;
        this.later = later;
    }

    synchronized void called(@Nullable String node, String address, Cause cause, String reason) {
        boolean listed = node != null && isAwaited.test(node);
        String who =
                listed ? requireNonNull(node) : "the machine at " + address + (node == null ? "" : " (" + node + ")");
        boolean delivered = cause == Cause.NOT_DIALLED_IN;
        if (listed) {
            // A run waits for an agent that is about to dial in.
            engine.accept(new Event.Unreachable(who, delivered ? Cause.DELIVERING : cause, reason));
        }
        if (node != null) {
            calls.remove("the machine at " + address);
        }
        Call before = calls.get(who);
        if (delivered && !listed) {
            calls.remove(who);
        } else if (before != null || listed || calls.size() < MOST) {
            calls.put(who, new Call(reason, listed, System.nanoTime()));
            if (!sweeping) {
                sweep();
            }
            if (!listed && (before == null || !before.reason().equals(reason))) {
                notes.accept(who + ": " + reason);
            }
        }
    }

    synchronized void arrived(String node) {
        calls.remove(node);
    }

    synchronized boolean isCalling(String node) {
        return calls.containsKey(node);
    }

    /** A sentence for each of the first few that have no row. */
    synchronized List<String> unlisted() {
        List<String> all = calls.entrySet().stream()
                .filter(call -> !call.getValue().listed())
                .map(call -> call.getKey() + ": " + call.getValue().reason())
                .toList();
        return all.size() <= SHOWN
                ? all
                : Stream.concat(
                                all.stream().limit(SHOWN),
                                Stream.of("and " + (all.size() - SHOWN) + " more machines have no agent yet"))
                        .toList();
    }

    private synchronized void sweep() {
        Map.copyOf(calls).forEach((who, last) -> {
            if (TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - last.nanos()) >= FORGOTTEN_MILLIS) {
                forget(who, last);
            }
        });
        sweeping = !calls.isEmpty();
        if (sweeping) {
            later.accept(FORGOTTEN_MILLIS / 6, this::sweep);
        }
    }

    private void forget(String who, Call last) {
        calls.remove(who);
        if (last.listed()) {
            engine.accept(new Event.Unreachable(
                    who, Cause.NOT_DIALLED_IN, "it has stopped dialling in; the last news was: " + last.reason()));
        }
    }
}
