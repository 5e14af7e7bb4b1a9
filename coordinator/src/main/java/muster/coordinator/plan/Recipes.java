package muster.coordinator.plan;

import java.util.List;
import java.util.Optional;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.Resources;

/** The built-in plans. */
public final class Recipes {
    public static final List<String> NAMES = List.of("consul", "etcd", "rabbitmq", "swarm");

    /** As {@code KEY: !include FILE...}. */
    private static final Pattern INCLUDE = Pattern.compile("(?m)^( *)(\\w+: )!include (.+)$");

    private Recipes() {}

    /** A whole plan, with its scripts in it. */
    public static Optional<String> text(String name) {
        return Optional.of(name)
                .filter(NAMES::contains)
                .map(known -> INCLUDE.matcher(Resources.text("recipes/" + known + ".yaml"))
                        .replaceAll(Recipes::block));
    }

    /** The scripts as a block of text, without the lines that are for ShellCheck. */
    private static String block(MatchResult include) {
        String indent = include.group(1) + "  ";
        String text = Stream.of(include.group(3).split(" ", -1))
                .map(file -> Resources.text("recipes/" + file)
                        .replaceAll("(?m)^ *# shellcheck .*\n", "")
                        .strip())
                .collect(Collectors.joining("\n\n"));
        return Matcher.quoteReplacement(
                include.group(1) + include.group(2) + "|\n" + text.replaceAll("(?m)^(?=.)", indent));
    }
}
