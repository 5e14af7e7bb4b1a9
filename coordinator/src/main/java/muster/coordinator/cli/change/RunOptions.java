package muster.coordinator.cli.change;

import java.time.Duration;
import picocli.CommandLine.Option;

/** The options of a command that takes nodes out, and shows how that goes. */
final class RunOptions {
    @Option(names = "--timeout", paramLabel = "TIME", description = "Give up after this long (default 15m).")
    Duration timeout = Duration.ofMinutes(15);

    @Option(names = "--json", description = "Print one JSON event per line; with --dry-run, one JSON object.")
    boolean json;

    @Option(names = "--dry-run", description = "Show what would run, where and why. Changes nothing.")
    boolean dryRun;
}
