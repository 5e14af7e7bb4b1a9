package muster.protocol.util;

import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Pattern;

/** Tells, by its words, a line of a log that reads like an error. */
public final class ErrorLines {
    private static final Pattern ERROR = Pattern.compile(
            "(?i)(error|exception)\\b|\\b(fatal|panic|failed|denied|refused|cannot|can't|could not|unable to|not found|no such)\\b|^E: ");

    /** The pattern is slow for a flood of lines, and each of its words has one of these. */
    private static final List<String> HINTS =
            List.of("err", "exc", "fa", "pan", "den", "ref", "no", "n't", "una", "e: ");

    private static final Pattern PROGRESS = Pattern.compile("\\d ?%");

    private ErrorLines() {}

    public static boolean isOne(String line) {
        String lower = line.toLowerCase(Locale.ROOT);
        return HINTS.stream().anyMatch(lower::contains) && ERROR.matcher(line).find();
    }

    /** The line that best says why a step failed: the last error, or else the last that is no progress bar. */
    public static Optional<String> likeliest(List<String> lines) {
        return lines.stream()
                .filter(line -> !line.isBlank())
                .reduce((earlier, later) -> rank(later) >= rank(earlier) ? later : earlier)
                .map(String::strip);
    }

    private static int rank(String line) {
        return isOne(line) ? 2 : PROGRESS.matcher(line).find() ? 0 : 1;
    }
}
