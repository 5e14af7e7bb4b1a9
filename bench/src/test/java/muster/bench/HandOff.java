package muster.bench;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.DoubleSupplier;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.NodeState;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;

/** One token to N followers, by Muster and by its peers in turn. Every round starts fresh agent processes. */
final class HandOff {
    private static final String COLD = "`muster up`, cold";
    private static final String WARM = "`serve`, from init to the last follower";

    private final Lab lab;
    private final List<String> followers;
    private final String[] nodes;
    private final Map<String, List<Double>> seconds = new LinkedHashMap<>();

    private HandOff(Lab lab, int count) {
        this.lab = lab;
        followers =
                IntStream.rangeClosed(1, count).mapToObj(number -> "w" + number).toList();
        nodes = Stream.concat(Stream.of("m1"), followers.stream()).toArray(String[]::new);
    }

    static void measure(int count, int runs, Table table) throws IOException {
        try (Lab lab = Bench.openLab()) {
            HandOff work = new HandOff(lab, count);
            lab.plan(Bench.PLAN);
            Map<String, Runnable> peers = new Peers(lab, work.followers).all();
            for (int run = 0; run < runs; run++) {
                peers.forEach((name, tool) -> work.check(name, () -> Table.time(tool)));
                work.withAgents(() -> {
                    work.check(COLD, () -> Table.time(() -> lab.up().ok()));
                    lab.muster("down").ok();
                    work.check(WARM, work::warm);
                });
            }
            double ssh = Table.median(work.seconds.get("parallel `ssh`"));
            work.seconds.forEach((name, times) -> table.row(
                    "N = " + count + ": " + name, "%s, %.2f of `ssh`", Table.spread(times), Table.median(times) / ssh));
        }
    }

    private void check(String name, DoubleSupplier run) {
        lab.delete("out");
        lab.delete("token");
        lab.write("out/.keep", "");
        seconds.computeIfAbsent(name, unused -> new ArrayList<>()).add(run.getAsDouble());
        assertThat(lab.read("token")).hasSize(33);
        assertThat(followers)
                .allSatisfy(node -> assertThat(lab.read("out/" + node))
                        .as("%s by %s", node, name)
                        .isEqualTo(lab.read("token")));
    }

    /** The leader role counts on two until all are connected, and the plan that lowers that lets init start. */
    private double warm() {
        lab.plan(Bench.PLAN.replace("count: 1", "count: 2"));
        try (Run serve = lab.serve("a")) {
            Stream.of(nodes).forEach(node -> serve.awaitOutput(node + ": enrolled"));
            lab.plan(Bench.PLAN);
            Usage.awaitIdle(Stream.concat(Stream.of(serve), Stream.of(nodes).map(lab::agent))
                    .toList());
            lab.up("--server", lab.address("a")).ok();
            List<StatusReport.Span> spans = lab.status("--server", lab.address("a")).nodes().stream()
                    .flatMap(node -> node.history().stream())
                    .toList();
            return (times(spans, NodeState.READY).max().orElseThrow()
                            - times(spans, NodeState.INITIALIZING).max().orElseThrow())
                    / 1e3;
        }
    }

    private void withAgents(Runnable work) {
        lab.list(nodes);
        lab.boot(nodes);
        Usage.awaitIdle(Stream.of(nodes).map(lab::agent).toList());
        work.run();
        for (String node : nodes) {
            lab.agent(node).kill();
            lab.delete("state-" + node);
        }
        lab.delete(".muster");
    }

    private static LongStream times(List<StatusReport.Span> spans, NodeState state) {
        return spans.stream()
                .filter(span -> span.state() == state)
                .mapToLong(span -> Instant.parse(span.at()).toEpochMilli());
    }
}
