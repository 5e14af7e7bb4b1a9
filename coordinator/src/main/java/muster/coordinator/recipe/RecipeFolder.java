package muster.coordinator.recipe;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.TextFiles;

/** Reads a recipe's folder. All of it goes to every node, so nothing from outside it may get in, and no key. */
public final class RecipeFolder {
    public static final String PLAN = "recipe.yaml";

    private static final int MOST_BYTES = 4 << 20;
    private static final int MOST_FILES = 1_000;
    private static final List<String> OF_A_PROJECT =
            List.of("muster.key", "muster.yaml", "muster.json", "terraform.tfstate");

    private final Path shown;
    private final Path root;
    private final Path project;
    private final Map<String, String> files = new TreeMap<>();
    private long bytes;
    private int entries;

    private RecipeFolder(Path folder, Path project) throws IOException {
        this.shown = folder;
        this.root = folder.toRealPath();
        this.project = project.toRealPath();
    }

    /** @param project the plan's folder */
    static Map<String, String> read(Path folder, Path project) throws IOException {
        if (!Files.isDirectory(folder)) {
            throw new RecipeException(
                    folder + " is not a folder",
                    "Name the folder that holds " + PLAN + ", by its path from the plan's.");
        }
        if (!Files.exists(folder.resolve(PLAN), LinkOption.NOFOLLOW_LINKS)) {
            throw new RecipeException(
                    folder + " has no " + PLAN,
                    "Name the folder that holds it, or start one with `muster recipe new`.");
        }
        RecipeFolder reader = new RecipeFolder(folder, project);
        if (reader.isProject(reader.root)) {
            throw new RecipeException(
                    folder + " holds a plan, a key or Terraform's state, and every node gets a recipe's whole folder",
                    "Give the recipe a folder of its own.");
        }
        reader.add(reader.root, "");
        return reader.files;
    }

    private void add(Path folder, String prefix) throws IOException {
        List<Path> children;
        try (Stream<Path> listed = Files.list(folder)) {
            children = listed.sorted().toList();
        }
        for (Path child : children) {
            String name = String.valueOf(child.getFileName());
            if (name.startsWith(".") || name.endsWith("~")) {
                continue;
            }
            if (++entries > MOST_FILES) {
                throw tooLarge();
            }
            Path real = inside(child, prefix + name);
            if (Files.isDirectory(real)) {
                if (folder.startsWith(real)) {
                    throw new RecipeException(
                            "the link " + shown.resolve(prefix + name) + " leads in a circle", "Remove it.");
                }
                if (!isProject(real)) {
                    add(real, prefix + name + "/");
                }
            } else {
                files.put(prefix + name, contentOf(real, prefix + name));
            }
        }
    }

    private Path inside(Path entry, String path) throws IOException {
        if (!path.equals(Text.printable(path))) {
            throw new RecipeException("the name " + shown.resolve(path) + " has a control character", "Rename it.");
        }
        Path real = Files.exists(entry) ? entry.toRealPath() : null;
        if (real == null || !real.startsWith(root) || isLeftOut(SafeFiles.folderOf(real), real)) {
            throw new RecipeException(
                    "the link " + shown.resolve(path) + (real == null ? " leads nowhere" : " leads outside the recipe"),
                    "Put the file itself there: a recipe is what its folder holds.");
        }
        return real;
    }

    /** A link must not bring in what would not travel by itself. */
    private boolean isLeftOut(Path parent, Path entry) {
        return !entry.equals(root)
                && (String.valueOf(entry.getFileName()).startsWith(".")
                        || isProject(parent)
                        || isLeftOut(SafeFiles.folderOf(parent), parent));
    }

    private boolean isProject(Path folder) {
        return folder.equals(project) || OF_A_PROJECT.stream().anyMatch(name -> Files.exists(folder.resolve(name)));
    }

    /** Text reads the same however it was saved, since a script with CRLF or a byte-order mark would not start. */
    private String contentOf(Path file, String path) throws IOException {
        if (!Files.isRegularFile(file)) {
            throw new RecipeException(shown.resolve(path) + " is not a regular file", "Remove it.");
        }
        bytes += Files.size(file);
        if (bytes > MOST_BYTES) {
            throw tooLarge();
        }
        byte[] content = Files.readAllBytes(file);
        try {
            String text = TextFiles.read(
                    new ByteArrayInputStream(content), shown.resolve(path).toString());
            return text.indexOf(0) < 0 || path.equals(PLAN) ? text : Text.fromBytes(content);
        } catch (IOException notText) {
            if (path.equals(PLAN)) {
                throw new RecipeException(SafeFiles.describe(notText), "A plan is text.");
            }
            return Text.fromBytes(content);
        }
    }

    private RecipeException tooLarge() {
        return new RecipeException(
                shown + " is over a recipe's limit of 4 MiB and 1,000 files",
                "Keep the software itself out of it: put that in the image, or send it with a `file` step of the plan.");
    }
}
