package muster.coordinator.cli.change;

import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Request;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.protocol.util.Text;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = {
            "After a quorum is lost for good: make one survivor a cluster of one, from its own data.",
            "Refused while the cluster still has a quorum. Afterwards, `muster up` admits whoever is listed."
        },
        footer = "  muster recover server1 --yes")
public final class RecoverCommand extends Subcommand {
    @Parameters(paramLabel = "NODE", description = "The member of the leader role whose data is to be kept.")
    String node = "";

    @Option(
            names = "--yes",
            description = "The other voters are gone for good, and writes that only they had may be lost.")
    boolean confirmed;

    @Option(
            names = "--newest",
            description =
                    "Of the voters that still run, this one has the newest data. A recipe asks for this where it cannot tell.")
    boolean newest;

    @Mixin
    final RunOptions options = new RunOptions();

    @Override
    public Exit run(Project project) {
        if (options.dryRun) {
            throw MusterException.usage(
                    "recover has no dry run; nothing was changed. `muster status --check` shows whether the quorum is lost");
        }
        if (!confirmed) {
            String name = Text.printable(node);
            throw MusterException.usage("this makes " + name
                    + " a cluster of one, evicts every other voter, and loses any write that had not reached " + name
                    + ". If the others can be started, start them instead. If they are gone for good, run `muster recover "
                    + name + " --yes`");
        }
        return follow(
                project.services().service("recover", null, options.timeout),
                new Request.Recover(node, newest, options.timeout.toMillis(), Environment.operator()),
                "recover " + node + " --yes",
                options.json);
    }
}
