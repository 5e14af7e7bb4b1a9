package muster.protocol.util;

import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** Tells, by its words, a line of a log that reads like an error. */
public final class ErrorLines {
    private static final Pattern ERROR = Pattern.compile(
            "(?i)(error|exception)\\b|\\b(fatal|panic|failed|denied|refused|cannot|can't|could not|unable to|not found|no such)\\b|^E: ");

    /** The pattern is slow for a flood of lines, and each of its words has one of these. */
    private static final List<String> HINTS =
            List.of("err", "exc", "fa", "pan", "den", "ref", "no", "n't", "una", "e: ");

    private static final Pattern PROGRESS = Pattern.compile("\\d ?%");

    private static final Pattern FRAME = Pattern.compile("^[\\u2500-\\u257F@]+|@+$");
    private static final int LAST_LINES = 4;
    private static final int EXCERPT = 600;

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

    /** Another program's own account of its failure, on one line: from its first error on, and always its last words. */
    public static String excerpt(List<String> printed) {
        List<String> lines = printed.stream()
                .map(line -> FRAME.matcher(Text.printable(line)).replaceAll("").strip())
                .filter(line -> !line.isEmpty())
                .distinct()
                .toList();
        int from = IntStream.range(0, lines.size())
                .filter(index -> index >= lines.size() - LAST_LINES
                        || (isOne(lines.get(index)) && !lines.get(index).startsWith("Warning")))
                .findFirst()
                .orElse(0);
        String whole = String.join(" ", lines.subList(from, lines.size()));
        return whole.length() <= EXCERPT
                ? whole
                : Text.shorten(whole, EXCERPT / 2) + " " + Text.shorten(lines.get(lines.size() - 1), EXCERPT / 2);
    }

    private static int rank(String line) {
        return isOne(line) ? 2 : PROGRESS.matcher(line).find() ? 0 : 1;
    }
}
