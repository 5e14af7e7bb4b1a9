package muster.coordinator.runtime.request;

import java.util.List;
import java.util.function.Consumer;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Outcome;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;

/** Clears a node's failure. */
record RetryHandler(Coordinator coordinator) implements Handler<Request.Retry> {
    @Override
    public Outcome handle(Request.Retry retry, Consumer<Reply> out) {
        coordinator.awaitFirstTries();
        List<String> cleared =
                Futures.join(coordinator.change(engine -> engine.retry(retry.node(), retry.skip(), retry.by())));
        String next =
                coordinator.published().goal().mode() == Goal.Mode.CONVERGE ? "" : " Run `muster up` to carry on.";
        out.accept(new Reply.Note(
                cleared.isEmpty()
                        ? retry.node() + " has no failed step."
                        : String.join(", ", cleared) + " on " + retry.node()
                                + (retry.skip() ? " now counts as done." : " will run again.") + next));
        return Outcome.DONE;
    }
}
