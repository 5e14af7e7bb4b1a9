package muster.coordinator.cli.inspect;

import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.Outcome;
import muster.coordinator.view.Terminal;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Print what a node's steps printed, with secrets masked.",
        footer = {"  muster logs w1", "  muster logs m1 --step init -f"})
public final class LogsCommand extends Subcommand {
    @Parameters(paramLabel = "NODE", description = "The node that ran the steps. Admit and evict run on a leader.")
    String node = "";

    @Option(
            names = {"-f", "--follow"},
            description = "Keep printing new lines.")
    boolean follow;

    @Option(
            names = "--step",
            paramLabel = "TEXT",
            description = "Only steps whose label contains this, such as join or setup/install.")
    String step = "";

    private boolean printed;

    @Override
    public Exit run(Project project) {
        Outcome outcome = project.service("logs").perform(new Request.Logs(node, step, follow), reply -> {
            if (reply instanceof Reply.Lines page) {
                printed = true;
                Muster.OUT.print(page.lines().stream()
                        .map(line -> Terminal.line(Terminal.Style.DIM, page.step() + " | ")
                                .add(line))
                        .toList());
            }
            printNote(reply);
            if (Muster.OUT.isBroken()) {
                throw new MusterException(Exit.DONE, "");
            }
        });
        if (!printed && outcome.exit() == Exit.DONE) {
            Muster.ERR.print("No step" + (step.isEmpty() ? "" : " with '" + step + "' in its label")
                    + " has printed anything on " + node + ".");
        }
        return ending(outcome);
    }
}
