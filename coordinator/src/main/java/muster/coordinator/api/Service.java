package muster.coordinator.api;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import muster.coordinator.MusterException;
import muster.coordinator.model.Outcome;

/** Carries out requests. */
public interface Service {
    /** Blocks until the request ends, giving replies on the calling thread. Expected failures are thrown. */
    Outcome perform(Request request, Consumer<Reply> replies);

    /** For a request with one reply of interest. */
    default <T extends Reply> T ask(Request request, Class<T> type) {
        return type.cast(first(request, type::isInstance));
    }

    default StatusReport status() {
        return status(false);
    }

    default StatusReport status(boolean brief) {
        return ask(new Request.Status(brief, false), Reply.Report.class).report();
    }

    /** After every member's {@code check}. */
    default StatusReport checkedStatus(boolean brief, Duration limit) {
        return ask(new Request.Check(brief, limit.toMillis()), Reply.Report.class)
                .report();
    }

    /** A server folds the report itself, unless it is too old to. */
    default Overview overview() {
        Reply reply = first(
                new Request.Status(true, true), any -> any instanceof Reply.Folded || any instanceof Reply.Report);
        return reply instanceof Reply.Folded folded ? folded.overview() : Overview.of(((Reply.Report) reply).report());
    }

    private Reply first(Request request, Predicate<Reply> wanted) {
        List<Reply> found = new ArrayList<>();
        Outcome outcome = perform(request, reply -> {
            if (wanted.test(reply)) {
                found.add(reply);
            }
        });
        if (found.isEmpty()) {
            throw new MusterException(outcome.exit(), outcome.message());
        }
        return found.get(0);
    }
}
