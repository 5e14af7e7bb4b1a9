package muster.coordinator.plan;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Where the local paths of one file's steps lead. A plan's lead wherever it likes. A recipe may be a stranger's, so it
 * reads only its own folder and what the plan hands it in a var, and writes only below the plan's folder.
 *
 * @param files the recipe's
 * @param beside absent for a recipe
 * @param defaults the recipe's own values for its vars
 */
record LocalPaths(Map<String, String> files, StepReader.@Nullable Scripts beside, Map<String, String> defaults)
        implements StepReader.Scripts {
    @Override
    public String read(String path) throws IOException {
        String content = files.get(normal(path));
        if (content != null) {
            return content;
        }
        if (beside != null) {
            return beside.read(path);
        }
        throw new IOException(
                path + (leadsOut(path) ? ": it leads outside the recipe's folder" : ": the recipe has no such file"));
    }

    String folderName() {
        return beside == null ? "the recipe's folder" : "the plan's folder";
    }

    /** For a {@code source} or a {@code path}: the recipe's files at or below it. Empty if it is read beside the plan. */
    Optional<Map<String, String>> inRecipe(Template path, Fields fields, String key) {
        String own = normal(path.toString());
        Map<String, String> found = new TreeMap<>(files);
        found.keySet()
                .removeIf(
                        name -> !name.equals(own) && !name.startsWith(own + "/") && !(own.isEmpty() && beside == null));
        if (!found.isEmpty()) {
            return Optional.of(found);
        }
        if (beside == null && !isPlansChoice(path)) {
            fields.error(
                    key,
                    "'" + path
                            + (leadsOut(path.toString())
                                    ? "' leads outside the recipe's folder"
                                    : "' is not in the recipe's folder"),
                    "Write out the path of one of its files. For a file of the user's, name a var that the recipe leaves empty.");
        }
        return Optional.empty();
    }

    /** For what a step writes beside the coordinator. */
    void checkWritten(Template path, Fields fields, String key) {
        String filled =
                path.fill(reference -> reference.varName().map(defaults::get).orElse("x"));
        if (beside == null && (leadsOut(filled) || filled.matches("(.*/)?\\.[^/].*"))) {
            fields.error(
                    key,
                    "a recipe cannot write to '" + filled + "'",
                    "Use a path below the plan's folder, with no hidden part.");
        }
    }

    /** The var must be all of it, since an empty one would leave the choice to the rest. */
    private boolean isPlansChoice(Template path) {
        return path.texts().equals(List.of("", ""))
                && path.references()
                        .get(0)
                        .varName()
                        .filter(name -> defaults.getOrDefault(name, "").isEmpty())
                        .isPresent();
    }

    private static boolean leadsOut(String path) {
        return path.matches("(?s)([/~]|\\$\\{?HOME).*") || normal(path).matches("(?s)\\.\\.(/.*)?");
    }

    private static String normal(String path) {
        return path.indexOf(0) < 0 ? Path.of(path).normalize().toString() : path;
    }
}
