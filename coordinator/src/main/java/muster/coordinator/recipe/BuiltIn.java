package muster.coordinator.recipe;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import muster.coordinator.Resources;
import muster.protocol.Bundle;

/** The recipes that are packaged with the coordinator, and the library that goes with every recipe. */
public final class BuiltIn {
    private static final String RECIPES = "recipes/";
    private static final String LIBRARY = "recipe-lib/";
    private static final String STARTER = "recipe-starter/";
    private static final List<String> PATHS = Resources.list(RECIPES, LIBRARY, STARTER);

    private BuiltIn() {}

    public static List<String> names() {
        return PATHS.stream()
                .filter(path -> path.matches(RECIPES + "[^/]+/" + Pattern.quote(RecipeFolder.PLAN)))
                .map(path -> path.split("/", -1)[1])
                .toList();
    }

    public static Optional<Map<String, String>> files(String name) {
        return Optional.of(name).filter(names()::contains).map(known -> under(RECIPES + known + "/", ""));
    }

    /** Its first line. */
    public static String about(String name) {
        return Resources.text(RECIPES + name + "/" + RecipeFolder.PLAN)
                .lines()
                .findFirst()
                .orElse("")
                .replaceFirst("^# ", "");
    }

    /** A plan that works by itself, with the recipe's programs in it. */
    public static Optional<String> asOnePlan(String name) {
        return files(name).map(files -> {
            StringBuilder plan = new StringBuilder(requireNonNull(files.get(RecipeFolder.PLAN))
                    .replaceFirst("(?m)^(?=\\w)", "cluster: " + name + "\n"));
            plan.append("\nrecipe_files:\n");
            new TreeMap<>(files).forEach((path, content) -> {
                if (path.contains("/") && !path.startsWith("test/")) {
                    plan.append("  " + path + ": |\n" + content.replaceAll("(?m)^(?=.)", "    "));
                }
            });
            return plan.toString();
        });
    }

    /** What {@code muster recipe new} writes. */
    public static Map<String, String> starter(String name) {
        Map<String, String> files = new TreeMap<>(under(STARTER, ""));
        files.replaceAll((path, content) -> content.replace("@NAME@", name));
        return files;
    }

    /** A recipe's files as a node gets them. */
    public static Bundle bundle(Map<String, String> files) {
        Map<String, String> all = new TreeMap<>(files);
        all.putAll(under(LIBRARY, Bundle.LIBRARY + "/"));
        return Bundle.of(all);
    }

    private static Map<String, String> under(String folder, String prefix) {
        return PATHS.stream()
                .filter(path -> path.startsWith(folder))
                .collect(Collectors.toMap(path -> prefix + path.substring(folder.length()), Resources::text));
    }
}
