package muster.bench;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.DoubleSupplier;

/** Times of tools that do the same work in turn. What each has done is checked, off the clock. */
final class Contest {
    static final String MUSTER = "`muster up`";

    private final String title;
    private final Runnable prepare;
    private final Runnable check;
    private final Map<String, List<Double>> seconds = new LinkedHashMap<>();
    private final List<Double> processorSeconds = new ArrayList<>();

    Contest(String title, Runnable prepare, Runnable check) {
        this.title = title;
        this.prepare = prepare;
        this.check = check;
    }

    void time(String name, Runnable tool) {
        note(name, () -> Table.time(tool));
    }

    void timeUp(Nodes nodes) {
        time(MUSTER, () -> processorSeconds.add(nodes.up()));
    }

    /** For a tool that keeps its own time. */
    void note(String name, DoubleSupplier tool) {
        prepare.run();
        seconds.computeIfAbsent(name, unused -> new ArrayList<>()).add(tool.getAsDouble());
        try {
            check.run();
        } catch (AssertionError e) {
            throw new AssertionError(title + ": " + name + " did not do the work", e);
        }
    }

    /** Beside each time, Muster's as a share of it. */
    void report(Table table, int nodes) {
        double own = Table.median(seconds.get(MUSTER));
        seconds.forEach((name, times) -> table.row(
                title + ": " + name,
                name.equals(MUSTER) ? "%s" : "%s; `muster up` takes %.2f of that",
                Table.spread(times),
                own / Table.median(times)));
        double processor = Table.median(processorSeconds);
        table.row(
                title + ": the coordinator's processor time",
                "%.2f s, or %.0f ms a node",
                processor,
                1e3 * processor / nodes);
    }
}
