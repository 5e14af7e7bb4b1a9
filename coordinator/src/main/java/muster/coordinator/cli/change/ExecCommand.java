package muster.coordinator.cli.change;

import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.Outcome;
import muster.coordinator.view.Terminal;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Run a command on nodes. Exits 1 unless it succeeds on all of them.",
        footer = {
            "  muster exec -- uptime",
            "  muster exec --role worker --parallel 2 -- 'df -h / | tail -n 1'",
            "  muster exec --node m1 --json -- docker node ls"
        })
public final class ExecCommand extends Subcommand {
    private record Result(
            String node,
            @Nullable Integer exitCode,
            @Nullable String error,
            String output) implements Json.WithNulls {}

    @Option(names = "--role", split = ",", paramLabel = "ROLE", description = "On the nodes of these roles.")
    List<String> roles = new ArrayList<>();

    @Option(
            names = "--node",
            split = ",",
            paramLabel = "NODE",
            description = "On these nodes. With neither option, on all.")
    List<String> nodes = new ArrayList<>();

    @Option(names = "--parallel", paramLabel = "N", description = "At most this many at once (default 32).")
    int parallel = 32;

    @Option(names = "--timeout", paramLabel = "TIME", description = "Kill it after this long on a node (default 10m).")
    Duration timeout = Duration.ofMinutes(10);

    @Option(names = "--json", description = "Print each node's exit code and output as JSON, at the end.")
    boolean json;

    @Parameters(
            arity = "1..*",
            paramLabel = "COMMAND",
            description = "One word is shell text; several are a program and its arguments.")
    List<String> command = new ArrayList<>();

    @Override
    public Exit run(Project project) {
        if (parallel < 1 || timeout.isZero()) {
            throw MusterException.usage("--parallel and --timeout must be above 0");
        }
        Map<String, Result> results = new TreeMap<>();
        Outcome outcome = project.service("exec")
                .perform(
                        new Request.Exec(roles, nodes, command, parallel, timeout.toMillis(), Environment.operator()),
                        reply -> {
                            if (reply instanceof Reply.Lines output && !json) {
                                Muster.OUT.print(output.lines().stream()
                                        .map(line ->
                                                NodeLines.prefix(output.node()).add(line))
                                        .toList());
                            } else if (reply instanceof Reply.Executed end) {
                                results.put(
                                        end.node(),
                                        new Result(
                                                end.node(),
                                                end.exitCode() < 0 ? null : end.exitCode(),
                                                end.error().isEmpty() ? null : end.error(),
                                                json
                                                        ? end.output().stream()
                                                                .map(line -> line + "\n")
                                                                .collect(Collectors.joining())
                                                        : ""));
                            } else {
                                printNote(reply);
                            }
                        });
        List<Result> failed = results.values().stream()
                .filter(result -> !Objects.equals(result.exitCode(), 0))
                .toList();
        if (json) {
            Muster.OUT.write(Json.pretty(results.values()) + "\n");
        } else {
            failed.forEach(result -> Muster.ERR.print(List.of(Terminal.line(
                    Terminal.Style.RED,
                    result.node() + ": " + requireNonNullElse(result.error(), "exit status " + result.exitCode())))));
            Muster.ERR.print("Succeeded on " + (results.size() - failed.size()) + " of "
                    + Text.count(results.size(), "node") + ".");
        }
        return ending(outcome);
    }
}
