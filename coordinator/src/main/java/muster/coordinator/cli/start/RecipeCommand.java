package muster.coordinator.cli.start;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Matcher;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.Problems;
import muster.coordinator.recipe.BuiltIn;
import muster.coordinator.recipe.RecipeSource;
import muster.protocol.util.SafeFiles;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
        description =
                "List the built-in recipes, or print one as a plan of one file; or start, test or update a recipe.",
        subcommands = {RecipeNewCommand.class, RecipeTestCommand.class, RecipeUpdateCommand.class},
        footer = {
            "  muster recipe",
            "  muster recipe swarm > muster.yaml",
            "  muster recipe new mine",
            "  muster recipe test ./mine"
        })
public final class RecipeCommand extends Subcommand {
    @Parameters(arity = "0..1", paramLabel = "NAME", description = "Leave it out to list them.")
    @Nullable
    String name;

    @Override
    public Exit run(Project project) {
        if (name != null) {
            Muster.OUT.write(BuiltIn.asOnePlan(name)
                    .orElseThrow(() -> MusterException.usage("there is no recipe '" + name + "'. "
                            + Problems.suggest(String.valueOf(name), BuiltIn.names(), ""))));
        } else {
            BuiltIn.names().forEach(each -> Muster.OUT.print(String.format("%-10s%s", each, BuiltIn.about(each))));
        }
        return Exit.DONE;
    }

    /** As a plan in the working folder would have it, though with no lock file. A bare name may be a folder's too. */
    static Plan read(String source) {
        try {
            Problems problems = new Problems();
            Path scratch = Files.createTempDirectory("muster-");
            try {
                Plan plan = PlanReader.readRecipe(
                        isLocal(source)
                                ? Path.of(source).toAbsolutePath().normalize().toString()
                                : source.replaceFirst(
                                        "^git::(?=\\.)",
                                        Matcher.quoteReplacement(
                                                "git::" + Path.of("").toAbsolutePath() + "/")),
                        scratch,
                        problems);
                problems.warnings().forEach(Muster.ERR::print);
                problems.throwIfAny();
                return plan;
            } finally {
                SafeFiles.deleteTree(scratch);
            }
        } catch (IOException e) {
            throw new MusterException(Exit.FAILED, SafeFiles.describe(e));
        }
    }

    static boolean isLocal(String source) {
        return !BuiltIn.names().contains(source)
                && !source.contains(":")
                && (RecipeSource.isFolder(source) || Files.isDirectory(Path.of(source)));
    }
}
