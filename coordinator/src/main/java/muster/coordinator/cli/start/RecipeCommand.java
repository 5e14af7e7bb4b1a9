package muster.coordinator.cli.start;

import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.plan.Problems;
import muster.coordinator.plan.Recipes;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
        description = "Print a built-in plan, to read or to copy and edit.",
        footer = {"  muster recipe", "  muster recipe swarm > muster.yaml"})
public final class RecipeCommand extends Subcommand {
    @Parameters(arity = "0..1", paramLabel = "NAME", description = "Leave it out to list them.")
    @Nullable
    String name;

    @Override
    public Exit run(Project project) {
        if (name != null) {
            Muster.OUT.write(text(name));
        } else {
            Recipes.NAMES.forEach(each -> Muster.OUT.print(String.format(
                    "%-10s%s", each, text(each).lines().findFirst().orElse("").replaceFirst("^# ", ""))));
        }
        return Exit.DONE;
    }

    static String text(String name) {
        return Recipes.text(name)
                .orElseThrow(() -> MusterException.usage(
                        "there is no recipe '" + name + "'. " + Problems.suggest(name, Recipes.NAMES, "")));
    }
}
