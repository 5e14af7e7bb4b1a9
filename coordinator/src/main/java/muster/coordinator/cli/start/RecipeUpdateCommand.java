package muster.coordinator.cli.start;

import java.io.IOException;
import java.nio.file.Path;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.recipe.GitRecipes;
import muster.coordinator.recipe.RecipeException;
import muster.coordinator.recipe.RecipeSource;
import muster.protocol.util.SafeFiles;
import picocli.CommandLine.Command;

@Command(
        name = "update",
        description =
                "Fetch the plan's git recipe afresh, and pin it in muster.lock to the commit that its ref names now.",
        footerHeading = "%nExamples:%n",
        abbreviateSynopsis = true,
        footer = "  muster recipe update")
final class RecipeUpdateCommand extends Subcommand {
    @Override
    public Exit run(Project project) {
        Path plan = project.paths().planFile();
        String source = PlanReader.recipeNamedIn(plan);
        try {
            Muster.OUT.print(
                    RecipeSource.isGit(source)
                            ? new GitRecipes(SafeFiles.folderOf(plan)).update(source)
                            : plan + " names no git recipe, so there is nothing to pin.");
            return Exit.DONE;
        } catch (IOException e) {
            throw new MusterException(Exit.FAILED, SafeFiles.describe(e) + ". " + RecipeException.fixFor(e));
        }
    }
}
