package muster.coordinator.plan;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.recipe.BuiltIn;
import muster.coordinator.recipe.RecipeException;
import muster.coordinator.recipe.RecipeFolder;
import muster.coordinator.recipe.RecipeSource;
import muster.protocol.util.SafeFiles;
import org.jspecify.annotations.Nullable;

/**
 * The recipe that a plan extends.
 *
 * @param source as the plan names it
 * @param files its folder, by path
 */
public record Recipe(String source, Map<String, String> files, Test test) {
    /**
     * What its key {@code test} says.
     *
     * @param env for {@code test/write} and {@code test/read}
     * @param standIn the vars with which it runs on a stand-in; absent if it needs a machine to itself
     * @param change the vars that change a setting
     */
    public record Test(Map<String, Template> env, @Nullable Map<String, String> standIn, Map<String, String> change) {}

    public String text() {
        return files.getOrDefault(RecipeFolder.PLAN, "");
    }

    /** Each problem is reported at the plan's key. */
    static Map<String, String> filesFor(Fields plan, PlanFiles from, Problems problems) {
        String source = plan.text("recipe").orElse("");
        try {
            Optional<Map<String, String>> files =
                    RecipeSource.isFolder(source) ? Optional.of(from.recipe(source)) : BuiltIn.files(source);
            if (files.isPresent()) {
                return files.get();
            }
            plan.error(
                    "recipe",
                    "there is no recipe '" + source + "'",
                    Problems.suggest(source, BuiltIn.names(), "") + " For a folder of that name, write ./" + source);
        } catch (IOException e) {
            plan.error("recipe", SafeFiles.describe(e), RecipeException.fixFor(e));
        }
        throw problems.failure();
    }

    static Fields parse(String source, Map<String, String> files, Problems problems) {
        String name = RecipeSource.isFolder(source)
                ? RecipeSource.shown(source) + "/" + RecipeFolder.PLAN
                : "recipe " + source;
        Fields recipe = Fields.of(
                        YamlParser.parse(name, files.getOrDefault(RecipeFolder.PLAN, ""), problems),
                        "a recipe",
                        problems)
                .allowing(PlanReader.KEYS, "in the recipe");
        if (recipe.has("recipe")) {
            recipe.error(
                    "recipe",
                    "a recipe cannot extend another",
                    "Start from a copy: muster recipe new NAME --from RECIPE");
        }
        Stream.of("cluster", "user_data")
                .filter(recipe::has)
                .forEach(key -> problems.warn(
                        recipe.placeOf(key),
                        "a recipe's '" + key + "' is ignored",
                        "Remove it: each plan has its own."));
        return recipe;
    }

    static Test readTest(Fields layer, Problems problems) {
        Fields test = layer.mapping("test").allowing(List.of("env", "stand_in", "change"), "under 'test'");
        boolean needsMachine = test.value("stand_in").orElse(null) instanceof Yaml.Scalar && !test.flag("stand_in");
        boolean hasVars = test.value("stand_in").orElse(null) instanceof Yaml.Mapping;
        return new Test(
                new ValueReader(problems).env(test),
                needsMachine ? null : hasVars ? varsOf(test.mapping("stand_in"), layer) : Map.of(),
                varsOf(test.mapping("change"), layer));
    }

    /** The key {@code recipe_files}, by which one file can hold a whole recipe. */
    static Map<String, String> readInline(Fields layer) {
        Fields given = layer.mapping("recipe_files");
        Map<String, String> files = new TreeMap<>();
        for (String path : given.keys()) {
            if (!path.matches("[^./\\p{Cc}][^/\\p{Cc}]*(/[^./\\p{Cc}][^/\\p{Cc}]*)*")) {
                given.error(
                        path,
                        "'" + path + "' cannot name a recipe's file",
                        "Use a path such as bin/join, with no part that starts with a dot.");
            }
            files.put(path, given.text(path).orElse(""));
        }
        return files;
    }

    private static Map<String, String> varsOf(Fields given, Fields layer) {
        Set<String> known = layer.mapping("vars").keys();
        Map<String, String> vars = new TreeMap<>();
        for (String name : given.keys()) {
            if (!known.contains(name)) {
                given.error(
                        name, "there is no var '" + name + "'", Problems.suggest(name, known, "Add it under 'vars'."));
            }
            vars.put(name, given.text(name).orElse(""));
        }
        return vars;
    }
}
