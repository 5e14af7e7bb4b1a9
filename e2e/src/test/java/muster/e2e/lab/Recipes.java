package muster.e2e.lab;

import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The recipes' shell functions, for a test to call with no agent. */
public final class Recipes {
    private Recipes() {}

    /** Those that every recipe has, and then the named files'. */
    public static String functions(String... files) {
        return Stream.concat(Stream.of("common", "disk", "voter"), Stream.of(files))
                .map(file -> Lab.source("recipes/sh/" + file + ".sh"))
                .collect(Collectors.joining());
    }
}
