package muster.coordinator.cli.start;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.PrintedOptions;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.recipe.BuiltIn;
import muster.coordinator.recipe.RecipeFolder;
import muster.protocol.util.Text;
import muster.steps.RecipeShelf;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "new",
        description = "Start a recipe: a folder with a small cluster that works, or a copy of another recipe.",
        footerHeading = "%nExamples:%n",
        abbreviateSynopsis = true,
        footer = {"  muster recipe new mine", "  muster recipe new my-etcd --from etcd"})
final class RecipeNewCommand extends Subcommand {
    @Parameters(paramLabel = "FOLDER", description = "It must not exist, or be empty.")
    Path folder = Path.of("");

    @Option(
            names = "--from",
            paramLabel = "RECIPE",
            description = "Copy this one: a built-in name, a folder or a git source.")
    @Nullable
    String from;

    @Override
    public Exit run(Project project) throws IOException {
        String name = String.valueOf(folder.toAbsolutePath().normalize().getFileName());
        if (from == null && !name.matches("[A-Za-z][\\w-]{0,31}")) {
            throw MusterException.usage(
                    "the folder's name also names the recipe's service, so use up to 32 letters, digits, '_' and '-', with a letter first");
        }
        Map<String, String> files = new TreeMap<>(
                from == null
                        ? BuiltIn.starter(name)
                        : requireNonNull(RecipeCommand.read(from).recipe()).files());
        if (Files.exists(folder, LinkOption.NOFOLLOW_LINKS) && !isEmpty()) {
            throw MusterException.refused(folder + " exists, and is left as it is. Name another folder");
        }
        RecipeShelf.write(files, Files.createDirectories(folder).toAbsolutePath());
        String source = folder.isAbsolute() || folder.startsWith(".") || folder.startsWith("..")
                ? folder.toString()
                : "./" + folder;
        Muster.OUT.print("Wrote " + Text.count(files.size(), "file") + " in " + folder + ". Start with its "
                + RecipeFolder.PLAN + ".\n\n"
                + "To try it:  muster recipe test " + PrintedOptions.word(source) + "\n"
                + "To use it:  muster new --recipe " + PrintedOptions.word(source) + " PROJECT");
        return Exit.DONE;
    }

    /** A new repository counts as empty. */
    private boolean isEmpty() throws IOException {
        if (!Files.isDirectory(folder)) {
            return false;
        }
        try (Stream<Path> entries = Files.list(folder)) {
            return entries.allMatch(entry -> entry.endsWith(".git"));
        }
    }
}
