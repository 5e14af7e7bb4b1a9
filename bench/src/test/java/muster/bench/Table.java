package muster.bench;

import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;

/** Where figures go. */
record Table(Consumer<String> out) {
    void row(String measure, String format, Object... values) {
        out.accept("| " + measure + " | " + String.format(Locale.ROOT, format, values) + " |");
    }

    static double median(List<Double> seconds) {
        return seconds.stream().sorted().toList().get(seconds.size() / 2);
    }

    static String spread(List<Double> seconds) {
        return String.format(
                Locale.ROOT,
                "%.2f s (%.2f to %.2f)",
                median(seconds),
                Collections.min(seconds),
                Collections.max(seconds));
    }

    static double time(Runnable work) {
        long started = System.nanoTime();
        work.run();
        return (System.nanoTime() - started) / 1e9;
    }
}
