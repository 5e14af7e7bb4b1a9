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
    /** A reply, and how its request ended. */
    record Answered<T>(T reply, Outcome outcome) {}

    /** Blocks until the request ends, giving replies on the calling thread. Expected failures are thrown. */
    Outcome perform(Request request, Consumer<Reply> replies);

    /** For a request with one reply of interest. */
    default <T extends Reply> T ask(Request request, Class<T> type) {
        return type.cast(first(request, type::isInstance).reply());
    }

    default StatusReport status() {
        return status(false);
    }

    default StatusReport status(boolean brief) {
        return ask(new Request.Status(brief, false), Reply.Report.class).report();
    }

    /** After every member's {@code check}, or at the limit. */
    default Answered<StatusReport> checkedStatus(boolean brief, Duration limit) {
        Answered<Reply> first = first(new Request.Check(brief, limit.toMillis()), Reply.Report.class::isInstance);
        return new Answered<>(((Reply.Report) first.reply()).report(), first.outcome());
    }

    /** A server folds the report itself. One that is read from the store is folded here. */
    default Overview overview() {
        Reply reply = first(
                        new Request.Status(true, true),
                        any -> any instanceof Reply.Folded || any instanceof Reply.Report)
                .reply();
        return reply instanceof Reply.Folded folded ? folded.overview() : Overview.of(((Reply.Report) reply).report());
    }

    private Answered<Reply> first(Request request, Predicate<Reply> wanted) {
        List<Reply> found = new ArrayList<>();
        Outcome outcome = perform(request, reply -> {
            if (wanted.test(reply)) {
                found.add(reply);
            }
        });
        if (found.isEmpty()) {
            throw new MusterException(outcome.exit(), outcome.message());
        }
        return new Answered<>(found.get(0), outcome);
    }
}
