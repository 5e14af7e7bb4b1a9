package muster.coordinator.cli.change;

import muster.coordinator.Exit;
import muster.coordinator.api.Request;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Clear a node's failure, so that the step runs again at the next `up`.",
        footer = {"  muster retry w1", "  muster retry m1 --skip"})
public final class RetryCommand extends Subcommand {
    @Parameters(paramLabel = "NODE", description = "The node that failed.")
    String node = "";

    @Option(names = "--skip", description = "Count the step as done instead: you have seen that it took effect.")
    boolean skip;

    @Override
    public Exit run(Project project) {
        return tell(project.service("retry"), new Request.Retry(node, skip, Environment.operator()));
    }
}
