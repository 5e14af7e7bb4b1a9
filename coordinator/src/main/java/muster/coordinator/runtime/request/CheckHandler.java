package muster.coordinator.runtime.request;

import java.util.function.Consumer;
import muster.coordinator.Exit;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.engine.Engine;
import muster.coordinator.model.Outcome;
import muster.coordinator.runtime.Coordinator;

/** Has every member checked, and then gives the status. */
record CheckHandler(Coordinator coordinator, StatusHandler status) implements Handler<Request.Check> {
    @Override
    public Outcome handle(Request.Check check, Consumer<Reply> out) {
        coordinator.tell(Engine::check);
        boolean answered = coordinator.await(Engine::hasChecked, check.timeoutMillis());
        out.accept(new Reply.Report(status.report(check.brief())));
        return answered
                ? Outcome.DONE
                : new Outcome(
                        Exit.TIMED_OUT,
                        "some checks did not end in time, so their nodes show as they last were. Allow longer with --timeout");
    }
}
