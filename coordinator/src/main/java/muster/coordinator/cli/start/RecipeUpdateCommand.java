package muster.coordinator.cli.start;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.recipe.GitRecipes;
import muster.coordinator.recipe.LockFile;
import muster.coordinator.recipe.RecipeException;
import muster.protocol.util.SafeFiles;
import picocli.CommandLine.Command;

@Command(
        name = "update",
        description = "Fetch the git recipes in muster.lock afresh, and pin each to the commit that its ref names now.",
        footerHeading = "%nExamples:%n",
        abbreviateSynopsis = true,
        footer = "  muster recipe update")
final class RecipeUpdateCommand extends Subcommand {
    @Override
    public Exit run(Project project) {
        Path folder = SafeFiles.folderOf(project.paths().planFile());
        try {
            List<String> said = new GitRecipes(folder).update();
            Muster.OUT.print(
                    said.isEmpty()
                            ? "No git recipe is pinned in " + folder.resolve(LockFile.NAME) + "."
                            : String.join("\n", said));
            return Exit.DONE;
        } catch (IOException e) {
            throw new MusterException(Exit.FAILED, SafeFiles.describe(e) + ". " + RecipeException.fixFor(e));
        }
    }
}
