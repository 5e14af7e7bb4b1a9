package muster.coordinator.cli;

import muster.coordinator.Exit;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
        description = "End the cluster: every node leaves, leaders last, and nobody is evicted.",
        footer = "  muster down")
final class DownCommand extends Subcommand {
    @Mixin
    final RunOptions options = new RunOptions();

    @Override
    Exit run(Project project) {
        Service service = project.services().service("down", null, options.timeout);
        return options.dryRun
                ? DryRuns.show(service, new Request.Rehearse(null), options.json)
                : follow(
                        service,
                        new Request.Down(options.timeout.toMillis(), Environment.operator()),
                        "down",
                        options.json);
    }
}
