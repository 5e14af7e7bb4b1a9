package muster.coordinator.sim;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Effect;
import muster.protocol.util.Text;

/** The fake clock, the dice and the trace of one run. */
final class World {
    /** A promise was broken. */
    static final class Broken extends RuntimeException {
        Broken(String what) {
            super(what);
        }
    }

    /** A process dies where it stands. */
    static final class Crash extends RuntimeException {
        Crash() {
            super(null, null, false, false);
        }
    }

    private record Timed(long at, long order, Runnable action) {}

    private record Line(long at, String who, Object what) {}

    static final long START = 1_900_000_000_000L;

    final SplittableRandom random;
    long now = START;
    boolean healed;
    private final PriorityQueue<Timed> queue = new PriorityQueue<>(
            (a, b) -> a.at() != b.at() ? Long.compare(a.at(), b.at()) : Long.compare(a.order(), b.order()));
    private final List<Line> trace = new ArrayList<>();
    private long order;

    World(long seed) {
        random = new SplittableRandom(seed);
    }

    boolean oneIn(int odds) {
        return random.nextInt(odds) == 0;
    }

    boolean unlucky(int odds) {
        return !healed && oneIn(odds);
    }

    <T> T pick(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }

    /** Mostly brief, and now and then long enough for much else to overtake it. */
    long delay() {
        return unlucky(25) ? random.nextLong(3_000) : random.nextLong(20);
    }

    void after(long millis, Runnable action) {
        queue.add(new Timed(now + millis, order++, action));
    }

    /** Returns false if nothing is left to happen. */
    boolean step() {
        Timed next = queue.poll();
        if (next != null) {
            now = next.at();
            next.action().run();
        }
        return next != null;
    }

    void note(String who, Object what) {
        trace.add(new Line(now, who, what));
    }

    static void require(boolean holds, Supplier<String> broken) {
        if (!holds) {
            throw new Broken(broken.get());
        }
    }

    /** What broke, if anything, and then the trace. */
    Optional<String> attempt(Runnable story) {
        try {
            story.run();
            return Optional.empty();
        } catch (RuntimeException e) {
            return Optional.of((e instanceof Broken
                            ? e.getMessage()
                            : e + " at "
                                    + Stream.of(e.getStackTrace())
                                            .filter(frame ->
                                                    frame.getClassName().startsWith("muster."))
                                            .findFirst()
                                            .orElseThrow())
                    + "\n" + trace());
        }
    }

    String trace() {
        return trace.stream()
                .map(line -> String.format(
                        Locale.ROOT,
                        "%9.3f  %-6s %s",
                        (line.at() - START) / 1_000.0,
                        line.who(),
                        describe(line.what())))
                .collect(Collectors.joining("\n"));
    }

    private static String describe(Object what) {
        if (what instanceof Effect.Changed changed) {
            return changed.node() + " is " + Text.lower(changed.after().state()) + " "
                    + changed.after().reason();
        }
        return what instanceof AuditEvent event
                ? "(" + event.kind() + " " + event.node() + " " + event.detail() + ")"
                : what.toString();
    }
}
