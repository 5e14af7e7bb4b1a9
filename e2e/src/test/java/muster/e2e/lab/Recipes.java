package muster.e2e.lab;

import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.protocol.util.Text;

/** The recipes' shell functions, for a test to call with no agent. */
public final class Recipes {
    private Recipes() {}

    /** Those of the library that every recipe calls. */
    public static String functions() {
        return sourceOf(Stream.of("common", "disk", "voter").map(file -> "recipe-lib/" + file));
    }

    /** All that the recipe's own program reads. */
    public static String functions(String recipe) {
        List<String> lists = Pattern.compile("for file in (.*?);")
                .matcher(Lab.source("recipes/" + recipe + "/bin/" + recipe + "-recipe"))
                .results()
                .map(list -> list.group(1))
                .toList();
        return "PATH=" + Text.quote(Lab.ROOT.resolve("recipe-lib/bin").toString()) + ":$PATH\n"
                + sourceOf(Stream.concat(
                        Stream.of(lists.get(0).split(" ")).map(file -> "recipe-lib/" + file),
                        Stream.of(lists.get(1).split(" ")).map(file -> "recipes/" + recipe + "/lib/" + file)));
    }

    private static String sourceOf(Stream<String> files) {
        return files.map(file -> Lab.source(file + ".sh")).collect(Collectors.joining());
    }
}
