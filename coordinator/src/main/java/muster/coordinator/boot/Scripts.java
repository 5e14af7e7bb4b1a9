package muster.coordinator.boot;

import static java.util.Objects.requireNonNull;

import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import muster.coordinator.Resources;
import muster.protocol.util.Text;

/** Fills in the shell text that runs on nodes. Values are quoted, and so stay text. */
final class Scripts {
    private static final Pattern BLANK = Pattern.compile("'@([A-Z0-9]+)@'");

    private Scripts() {}

    static String withoutComments(String resource) {
        return Resources.text(resource).replaceAll("(?m)^ *# .*\n", "");
    }

    /** Each {@code '@NAME@'} becomes its value. */
    static String filled(String resource, Map<String, String> values) {
        return BLANK.matcher(withoutComments(resource))
                .replaceAll(found -> Matcher.quoteReplacement(Text.quote(requireNonNull(values.get(found.group(1))))));
    }

    static String assignments(Map<String, String> variables) {
        return new TreeMap<>(variables)
                .entrySet().stream()
                        .map(variable -> variable.getKey() + "=" + Text.quote(variable.getValue()) + "\n")
                        .collect(Collectors.joining());
    }
}
