package muster.bench;

import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.e2e.lab.Lab;

/** What a {@code check} adds to an {@code up} that has nothing else to do. */
final class Health {
    private static final String CHECK = "check: [{run: 'true'}]\n";

    private Health() {}

    static void measure(int count, int runs, Table table) throws IOException {
        try (Lab lab = Bench.openLab()) {
            String[] nodes = Stream.concat(
                            Stream.of("m1"), IntStream.range(1, count).mapToObj(number -> "w" + number))
                    .toArray(String[]::new);
            lab.write("out/.keep", "");
            lab.cluster(Bench.PLAN, nodes);
            lab.up().ok();
            Map<String, List<Double>> seconds = new LinkedHashMap<>();
            for (int run = 0; run < 2 * runs; run++) {
                lab.plan(Bench.PLAN + (run % 2 == 0 ? "" : CHECK));
                Usage.awaitIdle(Stream.of(nodes).map(lab::agent).toList());
                seconds.computeIfAbsent(run % 2 == 0 ? "no" : "a", unused -> new ArrayList<>())
                        .add(Table.time(() -> lab.up().ok()));
            }
            seconds.forEach((kind, times) -> table.row(
                    "`up` of " + count + " ready nodes, with " + kind + " `check`", "%s", Table.spread(times)));
        }
    }
}
