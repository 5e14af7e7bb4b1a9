package muster.coordinator.plan;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.recipe.BuiltIn;
import muster.coordinator.recipe.RecipeSource;
import muster.protocol.Bundle;
import muster.protocol.util.TextFiles;
import org.jspecify.annotations.Nullable;

/** The files that make up a plan: its recipe, if it has one, and then its own. */
final class Layers {
    private final PlanFiles files;
    private final Problems problems;
    private final Map<String, String> scripts = new TreeMap<>();
    private final List<Fields> layers = new ArrayList<>();
    private final List<LocalPaths> paths = new ArrayList<>();
    private final Map<String, String> folder;
    private final @Nullable Recipe recipe;

    Layers(Fields file, PlanFiles files, Problems problems) {
        this.files = files;
        this.problems = problems;
        recipe = file.has("recipe") ? addRecipe(file) : null;
        folder = Recipe.readInline(file);
        layers.add(file);
        paths.add(new LocalPaths(Map.copyOf(folder), this::script, Map.of()));
        Optional.ofNullable(recipe).ifPresent(extended -> extended.files().forEach(folder::putIfAbsent));
    }

    List<Fields> fields() {
        return layers;
    }

    LocalPaths pathsOf(int layer) {
        return paths.get(layer);
    }

    @Nullable
    Recipe recipe() {
        return recipe;
    }

    /** Those that steps have named so far, as a {@link PlanSource} keeps them. */
    Map<String, String> scripts() {
        return scripts;
    }

    /** A service needs the library, even in a plan that has no recipe. */
    @Nullable
    Bundle bundleFor(Stream<Step> steps) {
        return folder.isEmpty() && steps.noneMatch(Step::isService) ? null : BuiltIn.bundle(folder);
    }

    private String script(String path) throws IOException {
        String text = files.text(path);
        scripts.put(path, text);
        if (scripts.values().stream().mapToLong(String::length).sum() > TextFiles.MAX_BYTES) {
            throw new IOException(path + ": the plan's scripts and templates together are over the limit of 8 MiB");
        }
        return text;
    }

    private Recipe addRecipe(Fields file) {
        String source = file.text("recipe").orElse("");
        Map<String, String> own = new TreeMap<>(Recipe.filesFor(file, files, problems));
        if (RecipeSource.isFolder(source)) {
            own.forEach((path, content) -> scripts.put(PlanSource.OF_RECIPE + path, content));
        }
        Fields layer = Recipe.parse(source, own, problems);
        own.putAll(Recipe.readInline(layer));
        Map<String, String> defaults = new TreeMap<>();
        Fields roles = layer.mapping("roles");
        Stream.concat(Stream.of(layer), roles.keys().stream().map(roles::mapping))
                .forEach(part -> PlanReader.vars(List.of(part))
                        .forEach((name, value) ->
                                defaults.merge(name, value, (one, other) -> other.isEmpty() ? one : other)));
        Fields secrets = layer.mapping("secrets");
        secrets.keys().stream()
                .filter(name -> secrets.value(name).orElse(null) instanceof Yaml.Mapping given
                        && given.fields().containsKey("file"))
                .forEach(name -> secrets.error(
                        name,
                        "a recipe cannot read a secret from a file, which would lie outside its folder",
                        "Use {env: NAME}. A plan can give the secret another source."));
        layers.add(layer);
        paths.add(new LocalPaths(own, null, defaults));
        return new Recipe(source, own, Recipe.readTest(layer, problems));
    }
}
