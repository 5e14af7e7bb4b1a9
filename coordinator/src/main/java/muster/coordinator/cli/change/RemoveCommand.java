package muster.coordinator.cli.change;

import java.util.ArrayList;
import java.util.List;
import muster.coordinator.Exit;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.PrintedOptions;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Have nodes leave, then evict them. A node out of reach is evicted all the same.",
        footer = {"  muster remove w1", "  muster remove m4 m5"})
public final class RemoveCommand extends Subcommand {
    @Parameters(arity = "1..*", paramLabel = "NODE", description = "The nodes to remove.")
    List<String> nodes = new ArrayList<>();

    @Option(names = "--skip-evict", description = "Forget the node without running the evict steps.")
    boolean skipEvict;

    @Option(names = "--skip-drain", description = "Let the node leave without running the drain steps.")
    boolean skipDrain;

    @Mixin
    final RunOptions options = new RunOptions();

    @Override
    public Exit run(Project project) {
        Service service = project.services().service("remove", null, options.timeout);
        Request.Remove remove =
                new Request.Remove(nodes, skipEvict, options.timeout.toMillis(), Environment.operator(), skipDrain);
        return options.dryRun
                ? DryRuns.show(service, new Request.Rehearse(remove), options.json)
                : follow(service, remove, again(), options.json);
    }

    private String again() {
        return "remove " + String.join(" ", nodes) + PrintedOptions.flag("--skip-evict", skipEvict)
                + PrintedOptions.flag("--skip-drain", skipDrain);
    }
}
