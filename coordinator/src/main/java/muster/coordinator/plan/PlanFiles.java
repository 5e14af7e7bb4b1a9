package muster.coordinator.plan;

import java.io.IOException;
import java.nio.file.InvalidPathException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import muster.coordinator.recipe.RecipeSource;
import muster.protocol.util.TextFiles;
import muster.steps.UserPaths;

/** The files that a plan names: beside it on disk, or kept with its {@link PlanSource}. */
sealed interface PlanFiles {
    String text(String path) throws IOException;

    /** Of a recipe that is not built in. */
    Map<String, String> recipe(String source) throws IOException;

    /** @param folder the plan's */
    record OnDisk(Path folder) implements PlanFiles {
        @Override
        public String text(String path) throws IOException {
            try {
                return TextFiles.read(UserPaths.resolve(folder, path));
            } catch (InvalidPathException e) {
                throw new IOException("at that path: " + e.getReason(), e);
            }
        }

        @Override
        public Map<String, String> recipe(String source) throws IOException {
            return RecipeSource.read(source, folder);
        }
    }

    /** As {@link PlanSource#scripts} has them. */
    record Kept(Map<String, String> scripts) implements PlanFiles {
        @Override
        public String text(String path) throws IOException {
            return Optional.ofNullable(scripts.get(path)).orElseThrow(() -> new NoSuchFileException(path));
        }

        @Override
        public Map<String, String> recipe(String source) {
            return scripts.entrySet().stream()
                    .filter(file -> file.getKey().startsWith(PlanSource.OF_RECIPE))
                    .collect(Collectors.toMap(
                            file -> file.getKey().substring(PlanSource.OF_RECIPE.length()), Map.Entry::getValue));
        }
    }
}
