package muster.coordinator.cli;

import java.time.Duration;
import muster.coordinator.Exit;
import muster.coordinator.api.Request;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "End the cluster: every node leaves, leaders last, and nobody is evicted.",
        footer = "  muster down")
final class DownCommand extends Subcommand {
    @Option(names = "--timeout", paramLabel = "TIME", description = "Give up after this long (default 15m).")
    Duration timeout = Duration.ofMinutes(15);

    @Option(names = "--json", description = "Print one JSON event per line.")
    boolean json;

    @Override
    Exit run(Project project) {
        return follow(
                project.service("down", null, timeout),
                new Request.Down(timeout.toMillis(), Project.operator()),
                "down",
                json);
    }
}
