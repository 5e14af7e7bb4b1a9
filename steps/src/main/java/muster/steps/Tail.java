package muster.steps;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.stream.Stream;
import muster.protocol.util.ErrorLines;
import muster.protocol.util.Text;

/** The end of a step's log, for the summary of a failure. An error that later lines have pushed out stays ahead of them. */
final class Tail {
    private static final int LINES = 15;
    private static final int ERRORS = 3;

    private final Deque<String> lines = new ArrayDeque<>();
    private final Deque<String> errors = new ArrayDeque<>();
    private boolean old;

    /** It is of the last attempt that printed anything, so that one error does not fill it many times over. */
    synchronized void beginAttempt() {
        old = true;
    }

    synchronized void add(List<String> more) {
        if (old && !more.isEmpty()) {
            lines.clear();
            errors.clear();
            old = false;
        }
        for (String line : more) {
            lines.addLast(Text.shorten(line, 400));
            if (lines.size() > LINES) {
                keepIfError(lines.removeFirst());
            }
        }
    }

    /** The cursor has gone up, so what comes next is drawn over these lines. */
    synchronized void rewind(int count) {
        for (int left = count; left > 0 && !old && !lines.isEmpty(); left--) {
            keepIfError(lines.removeLast());
        }
    }

    synchronized List<String> lines() {
        List<String> lost =
                errors.stream().filter(error -> !lines.contains(error)).toList();
        return Stream.of(lost, lost.isEmpty() ? List.<String>of() : List.of("..."), List.copyOf(lines))
                .flatMap(List::stream)
                .toList();
    }

    /** The first is most often the cause, so it stays whatever follows. */
    private void keepIfError(String line) {
        if (ErrorLines.isOne(line) && !errors.contains(line)) {
            if (errors.size() == ERRORS) {
                String first = errors.removeFirst();
                errors.removeFirst();
                errors.addFirst(first);
            }
            errors.addLast(line);
        }
    }
}
