package muster.bench;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import muster.coordinator.api.Service;
import muster.coordinator.model.NodeState;
import muster.coordinator.serve.RemoteService;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import muster.protocol.Endpoint;
import muster.protocol.tls.Identity;
import muster.protocol.util.Threads;
import org.awaitility.Awaitility;

/** One {@code serve} with a 1 GiB heap, and a crowd that dials in all at once. */
final class Scale {
    private static final Duration LIMIT = Duration.ofMinutes(10);

    private Scale() {}

    static void measure(String store, int size, Table table) throws IOException {
        try (Lab lab = Lab.open()) {
            lab.plan(Bench.PLAN);
            if (store.equals("Consul")) {
                lab.env("MUSTER_STORE", new Consul(lab).store());
            }
            lab.env("MUSTER_JAVA_OPTS", "-Xmx1g " + System.getProperty("serverOptions", ""));
            Crowd crowd = lab.own(new Crowd(lab.keys(), size));
            Run serve = lab.serve("a").awaitOutput("active for");
            lab.env("MUSTER_JAVA_OPTS", "");
            String title = size + " agents, " + store + ": ";

            AtomicBoolean joining = new AtomicBoolean(true);
            Service server = client(lab);
            CompletableFuture<List<Double>> commands = timeWhile(
                    joining,
                    4_000,
                    () -> lab.muster("status", "--server", lab.address("a")).ok());
            CompletableFuture<List<Double>> answers = timeWhile(joining, 3_000, server::overview);
            double joined = Table.time(() -> {
                crowd.dial(new Endpoint(lab.address("a"), Endpoint.COORDINATOR_PORT));
                await(serve, crowd::allHaveTheToken);
                await(serve, () -> ready(serve) >= size);
            });
            joining.set(false);
            table.row(
                    title + "all enrolled and joined",
                    "%.1f s, of which the server took %.1f s of a core",
                    joined,
                    Usage.cpuSeconds(serve));
            table.row(
                    title + "`muster status` meanwhile",
                    "%s, %d times",
                    Table.spread(commands.join()),
                    commands.join().size());
            table.row(
                    title + "the same request from a running client",
                    "%s, %d times",
                    Table.spread(answers.join()),
                    answers.join().size());
            assertThat(server.status().count(NodeState.READY)).isEqualTo(size);
            table.row(
                    title + "the server's memory",
                    "%.0f MB resident at the peak, %.0f MB of live heap",
                    Usage.megabytes(serve, "VmHWM"),
                    Usage.liveHeapMegabytes(serve));

            serve.terminate();
            Wait.until("the links to end", () -> crowd.connected() == 0);
            lab.env("MUSTER_JAVA_OPTS", "-Xmx1g");
            table.row(title + "all connected after a restart", "%.1f s", Table.time(() -> {
                Run again = lab.serve("a");
                await(again, () -> crowd.connected() == size && ready(again) >= size);
            }));
        }
    }

    static Service client(Lab lab) {
        return new RemoteService(new RemoteService.Options(
                List.of(new Endpoint(lab.address("a"), Endpoint.COORDINATOR_PORT)),
                lab.keys().authority().tls(Identity.Kind.OPERATOR),
                false,
                null,
                Duration.ZERO));
    }

    /** The server logs this only once it is stored. */
    private static long ready(Run serve) {
        return serve.err()
                .lines()
                .filter(line -> line.endsWith(": ready"))
                .distinct()
                .count();
    }

    /** At least once, a second after the start, and then with this pause between. */
    private static CompletableFuture<List<Double>> timeWhile(AtomicBoolean going, long pauseMillis, Runnable request) {
        return CompletableFuture.supplyAsync(
                () -> {
                    List<Double> seconds = new ArrayList<>();
                    Threads.sleep(1_000);
                    do {
                        seconds.add(Table.time(request));
                    } while (Threads.sleep(pauseMillis) && going.get());
                    return seconds;
                },
                work -> Threads.start("status", work));
    }

    static void await(Run serve, Callable<Boolean> condition) {
        Awaitility.await()
                .pollInSameThread()
                .pollInterval(Duration.ofMillis(100))
                .atMost(LIMIT)
                .failFast(() -> assertThat(serve.isAlive()).as(serve::toString).isTrue())
                .until(condition);
    }
}
