package muster.protocol.util;

import java.time.Duration;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Lengths of time as people write them: {@code 500ms}, {@code 30s}, {@code 1h30m}, {@code 7d}. */
public final class Durations {
    private static final Pattern PART = Pattern.compile("(\\d{1,7}(?:\\.\\d{1,3})?) ?(ms|s|m|h|d) ?");

    private Durations() {}

    public static Optional<Duration> parse(String text) {
        Matcher part = PART.matcher(text);
        double millis = 0;
        int at = 0;
        while (at < text.length() && part.region(at, text.length()).lookingAt()) {
            long unit =
                    switch (part.group(2)) {
                        case "ms" -> 1;
                        case "s" -> 1_000;
                        case "m" -> 60_000;
                        case "h" -> 3_600_000;
                        default -> 86_400_000;
                    };
            millis += Double.parseDouble(part.group(1)) * unit;
            at = part.end();
        }
        boolean whole = at > 0 && at == text.length() && millis <= 36_500 * 86_400_000.0;
        return whole ? Optional.of(Duration.ofMillis((long) millis)) : Optional.empty();
    }

    /** The two largest units at most. */
    public static String format(long millis) {
        long seconds = Math.max(0, millis) / 1_000;
        if (seconds < 60) {
            return millis > 0 && millis < 1_000 ? millis + "ms" : seconds + "s";
        }
        if (seconds < 3_600) {
            return pair(seconds / 60, "m", seconds % 60, "s");
        }
        return seconds < 86_400
                ? pair(seconds / 3_600, "h", seconds / 60 % 60, "m")
                : pair(seconds / 86_400, "d", seconds / 3_600 % 24, "h");
    }

    private static String pair(long large, String largeUnit, long small, String smallUnit) {
        return large + largeUnit + (small == 0 ? "" : small + smallUnit);
    }
}
