package muster.coordinator.runtime.request;

import java.util.function.Consumer;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.Outcome;

/** Carries out one kind of request. */
interface Handler<R extends Request> {
    /** Blocks until it ends. Expected failures are thrown. */
    Outcome handle(R request, Consumer<Reply> out);
}
