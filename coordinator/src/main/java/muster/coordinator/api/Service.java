package muster.coordinator.api;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import muster.coordinator.MusterException;
import muster.coordinator.engine.Outcome;

/** Carries out requests. */
public interface Service {
    /** Blocks until the request ends, giving replies on the calling thread. Expected failures are thrown. */
    Outcome perform(Request request, Consumer<Reply> replies);

    /** For a request with one reply of interest. */
    default <T extends Reply> T ask(Request request, Class<T> type) {
        List<T> found = new ArrayList<>();
        Outcome outcome = perform(request, reply -> {
            if (type.isInstance(reply)) {
                found.add(type.cast(reply));
            }
        });
        if (found.isEmpty()) {
            throw new MusterException(outcome.exit(), outcome.message());
        }
        return found.get(0);
    }

    default StatusReport status() {
        return status(false);
    }

    default StatusReport status(boolean brief) {
        return ask(new Request.Status(brief), Reply.Report.class).report();
    }
}
