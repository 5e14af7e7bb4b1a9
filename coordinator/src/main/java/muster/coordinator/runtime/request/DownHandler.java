package muster.coordinator.runtime.request;

import java.util.function.Consumer;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Outcome;

/** Has every node leave. */
record DownHandler(Goals goals, ProgressStream progress) implements Handler<Request.Down> {
    @Override
    public Outcome handle(Request.Down down, Consumer<Reply> out) {
        return progress.follow(
                down.timeoutMillis(),
                out,
                () -> goals.pursue(earlier -> Goals.after(earlier, Goal.Mode.DOWN, down.by())));
    }
}
