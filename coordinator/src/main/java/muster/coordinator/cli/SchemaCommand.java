package muster.coordinator.cli;

import muster.coordinator.Exit;
import muster.coordinator.Resources;
import picocli.CommandLine.Command;

@Command(description = "Print the plan's JSON Schema, for editors.", footer = "  muster schema > muster.schema.json")
final class SchemaCommand extends Subcommand {
    @Override
    Exit run(Project project) {
        Muster.OUT.write(Resources.text("plan.schema.json"));
        return Exit.DONE;
    }
}
