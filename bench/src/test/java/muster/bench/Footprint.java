package muster.bench;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.model.Outcome;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.protocol.util.Threads;

/** What one agent costs its node. */
final class Footprint {
    private static final int STEPS_PER_RUN = 50;

    private Footprint() {}

    static void ofAnAgent(Bench.Sizes sizes, Table table) throws IOException {
        try (Lab lab = Bench.openLab()) {
            lab.write("out/.keep", "");
            lab.cluster(Bench.PLAN, "m1", "w1");
            table.row("agent, first start to listening", Table.spread(repeat(sizes.runs(), () -> {
                lab.agent("w1").kill();
                lab.delete("state-w1");
                return Table.time(() -> lab.boot("w1"));
            })));
            lab.up().ok();
            Usage.awaitIdle(List.of(lab.agent("m1"), lab.agent("w1")));
            table.row(
                    "`muster status`, asking 2 agents",
                    Table.spread(repeat(
                            sizes.runs(),
                            () -> Table.time(() -> lab.muster("status").ok()))));
            lab.rebuild("w1");
            Run serve = lab.serve("a").awaitOutput("w1: joined");
            Run agent = lab.agent("w1");
            Usage.awaitIdle(List.of(agent, serve));
            table.row(
                    "`muster status --server`",
                    Table.spread(repeat(
                            sizes.runs(),
                            () -> Table.time(() -> lab.muster("status", "--server", lab.address("a"))
                                    .ok()))));

            double before = Usage.cpuSeconds(agent);
            Threads.sleep(sizes.idleSeconds() * 1_000L);
            table.row(
                    "agent, idle after joining",
                    "%s; %.3f%% of a core",
                    Usage.memory(agent),
                    (Usage.cpuSeconds(agent) - before) * 100 / sizes.idleSeconds());

            lab.plan(Bench.PLAN.replace(
                    "worker: {}",
                    "worker: {configure: ["
                            + IntStream.range(0, STEPS_PER_RUN)
                                    .mapToObj(step -> "{run: echo " + step + ", triggers: [always]},")
                                    .collect(Collectors.joining())
                            + "]}"));
            Service server = Scale.client(lab);
            for (int steps = STEPS_PER_RUN; steps <= sizes.steps(); steps += STEPS_PER_RUN) {
                assertThat(server.perform(
                                new Request.Up(
                                        lab.plan().source(),
                                        null,
                                        false,
                                        false,
                                        false,
                                        600_000,
                                        "run" + steps,
                                        "bench",
                                        false,
                                        null,
                                        null),
                                reply -> {}))
                        .isEqualTo(Outcome.DONE);
                if (Set.of(sizes.steps() / 10, sizes.steps() / 2).contains(steps) || steps == sizes.steps()) {
                    table.row(
                            "agent, after " + steps + " steps",
                            "%s; %.1f MB of live heap, %.2f MB on disk",
                            Usage.memory(agent),
                            Usage.liveHeapMegabytes(agent),
                            lab.bytesUnder("state-w1").length() / 1e6);
                }
            }
        }
    }

    /** The file goes there and back. */
    static void ofATransfer(Bench.Sizes sizes, Table table) throws IOException {
        try (Lab lab = Bench.openLab()) {
            lab.exec("", "sh", "-c", "head -c " + sizes.fileMegabytes() + "M /dev/urandom >large")
                    .ok();
            lab.cluster(
                    "cluster: lab\nroles: {manager: {}}\nsetup: [{file: copy, source: large}, {fetch: copy, to: back}]\n",
                    "m1");
            Run agent = lab.agent("m1");
            Usage.awaitIdle(List.of(agent));
            Run serve = lab.serve("a");
            Scale.await(serve, () -> serve.err().contains("m1: ready"));
            assertThat(Files.mismatch(lab.path("large"), lab.path("back"))).isEqualTo(-1);
            Threads.sleep(sizes.idleSeconds() * 1_000L);
            table.row(
                    "a file of " + sizes.fileMegabytes() + " MiB there and back",
                    "peak resident: agent %.0f MB, coordinator %.0f MB; agent, idle afterwards: %s",
                    Usage.megabytes(agent, "VmHWM"),
                    Usage.megabytes(serve, "VmHWM"),
                    Usage.memory(agent));
        }
    }

    private static List<Double> repeat(int runs, Supplier<Double> run) {
        return Stream.generate(run).limit(runs).toList();
    }
}
