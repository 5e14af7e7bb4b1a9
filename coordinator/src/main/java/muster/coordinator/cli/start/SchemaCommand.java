package muster.coordinator.cli.start;

import muster.coordinator.Exit;
import muster.coordinator.Resources;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import picocli.CommandLine.Command;

@Command(description = "Print the plan's JSON Schema, for editors.", footer = "  muster schema > muster.schema.json")
public final class SchemaCommand extends Subcommand {
    @Override
    public Exit run(Project project) {
        Muster.OUT.write(Resources.text("plan.schema.json"));
        return Exit.DONE;
    }
}
