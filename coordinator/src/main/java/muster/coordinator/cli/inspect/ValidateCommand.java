package muster.coordinator.cli.inspect;

import java.util.List;
import java.util.Optional;
import muster.coordinator.Exit;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.NodeListReader;
import muster.coordinator.plan.Plan;
import muster.protocol.util.Text;
import picocli.CommandLine.Command;

@Command(
        description = "Check the plan and the node list, and report every problem.",
        footer = {"  muster validate", "  terraform output -json | muster validate --nodes -"})
public final class ValidateCommand extends Subcommand {
    @Override
    public Exit run(Project project) {
        Optional<List<Listing>> nodes = project.inputs().nodesToRun(false, NodeListReader.DialIn.UNKNOWN);
        Plan plan = project.plan();
        project.inputs().warnings().forEach(Muster.ERR::print);
        long steps = plan.steps()
                .map(step -> step.id() + step.templates().toList())
                .distinct()
                .count();
        Muster.OUT.print("The plan for '" + plan.cluster() + "' is valid: "
                + Text.count(plan.roles().size(), "role") + ", " + Text.count(steps, "step")
                + nodes.map(list -> ", " + Text.count(list.size(), "node")).orElse("") + ".");
        return Exit.DONE;
    }
}
