package muster.coordinator.model;

import java.util.List;
import java.util.Map;

/** One that a node was given, by the serial that the engine chose for it. */
public record IssuedCertificate(String authority, String serial, long expires) {
    // Kept among the node's values. No reference can name it.
    private static final String PREFIX = "issued.";

    public static boolean isKey(String key) {
        return key.startsWith(PREFIX);
    }

    public static List<IssuedCertificate> allIn(Map<String, Value> values) {
        return values.entrySet().stream()
                .filter(value -> isKey(value.getKey()))
                .map(value -> {
                    String[] words = value.getValue().text().split(" ", 2);
                    return new IssuedCertificate(
                            words[0], value.getKey().substring(PREFIX.length()), Long.parseLong(words[1]));
                })
                .toList();
    }

    public String key() {
        return PREFIX + serial;
    }

    public Value value() {
        return Value.open(authority + " " + expires);
    }
}
