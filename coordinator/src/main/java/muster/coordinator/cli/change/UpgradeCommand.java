package muster.coordinator.cli.change;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Reply.Upgraded.Result;
import muster.coordinator.api.Request;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.Outcome;
import muster.coordinator.view.Terminal;
import muster.protocol.Endpoint;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = {
            "Give nodes this version's agent, over their links. Exits 1 unless all then have it.",
            "It waits for running steps and runs no leave hook. An agent that does not come back is rolled back, which stops the roll."
        },
        footer = {"  muster upgrade", "  muster upgrade w1 w2 --parallel 1", "  muster upgrade --server 10.0.0.5"})
public final class UpgradeCommand extends Subcommand {
    private static final int MOST_AT_ONCE = 64;

    @Parameters(paramLabel = "NODE", description = "Only these nodes.")
    List<String> nodes = new ArrayList<>();

    @Option(
            names = "--parallel",
            paramLabel = "N",
            description = "At most this many at once, after the first (default 4).")
    int parallel = 4;

    @Option(names = "--force", description = "Also replace agents that are not older.")
    boolean force;

    @Option(
            names = "--wait",
            paramLabel = "TIME",
            description = "How long to wait for a node's running steps (default 10m; at least 5s).")
    Duration wait = Duration.ofMinutes(10);

    @Option(
            names = "--rollback-after",
            paramLabel = "TIME",
            description = "How long a new agent has to come back (default 1m; at least 5s).")
    Duration trial = Duration.ofMinutes(1);

    @Option(names = "--listen", paramLabel = "ADDR", description = "Also let agents dial in here while it runs.")
    @Nullable
    String listen;

    @Option(names = "--json", description = "Print each node's result as JSON, at the end.")
    boolean json;

    @Override
    public Exit run(Project project) {
        if (parallel < 1 || parallel > MOST_AT_ONCE) {
            throw MusterException.usage("--parallel must be from 1 to " + MOST_AT_ONCE);
        }
        if (Stream.of(wait, trial).anyMatch(time -> time.toSeconds() < 5 || time.toDays() >= 1)) {
            throw MusterException.usage("--wait and --rollback-after must be 5s or more, and under a day");
        }
        Map<String, Reply.Upgraded> results = new TreeMap<>();
        Outcome outcome = project.services()
                .service(
                        "upgrade",
                        listen == null ? null : listenAddress(listen, Endpoint.COORDINATOR_PORT),
                        Duration.ofDays(1))
                .perform(
                        new Request.Upgrade(
                                nodes, parallel, force, wait.toMillis(), trial.toMillis(), Environment.operator()),
                        reply -> {
                            if (reply instanceof Reply.Lines progress) {
                                progress.lines()
                                        .forEach(line -> NodeLines.print(progress.node(), Terminal.Style.PLAIN, line));
                            } else if (reply instanceof Reply.Upgraded end) {
                                results.put(end.node(), end);
                                show(end);
                            } else {
                                printNote(reply);
                            }
                        });
        record Row(String node, Result result, String detail) {}
        if (json) {
            Muster.OUT.write(Json.pretty(results.values().stream()
                            .map(end -> new Row(end.node(), end.result(), end.detail()))
                            .toList())
                    + "\n");
        } else {
            List<String> behind = results.values().stream()
                    .filter(end -> end.result() == Result.UNCHANGED || end.result() == Result.FAILED)
                    .map(Reply.Upgraded::node)
                    .toList();
            long upgraded = results.values().stream()
                    .filter(end -> end.result() == Result.UPGRADED)
                    .count();
            Muster.OUT.print("Upgraded " + upgraded + " of " + Text.count(results.size(), "node") + "; "
                    + (results.size() - upgraded - behind.size()) + " needed nothing."
                    + (behind.isEmpty() ? "" : " Not upgraded: " + String.join(", ", behind) + "."));
        }
        return ending(outcome);
    }

    private static void show(Reply.Upgraded end) {
        switch (end.result()) {
            case UPGRADED -> NodeLines.print(end.node(), Terminal.Style.GREEN, "upgraded from " + end.detail());
            case CURRENT -> NodeLines.print(end.node(), Terminal.Style.DIM, "has " + end.detail() + " already");
            case UNCHANGED -> NodeLines.print(end.node(), Terminal.Style.YELLOW, "not upgraded: " + end.detail());
            case FAILED -> NodeLines.print(end.node(), Terminal.Style.RED, end.detail());
        }
    }
}
