package muster.coordinator.runtime.request;

import java.util.List;
import java.util.function.Consumer;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.PlannedAction;
import muster.coordinator.runtime.Coordinator;

/** Says what {@code remove} or {@code down} would do. */
record RehearseHandler(Coordinator coordinator) implements Handler<Request.Rehearse> {
    @Override
    public Outcome handle(Request.Rehearse rehearse, Consumer<Reply> out) {
        Request.Remove remove = rehearse.remove();
        coordinator.awaitFirstTries();
        Goal goal = Goals.after(coordinator.published().goal(), remove == null ? Goal.Mode.DOWN : Goal.Mode.REMOVE, "");
        List<PlannedAction> actions = coordinator.dryRun(goal, engine -> {
            if (remove != null) {
                engine.remove(remove.nodes(), remove.skipEvict(), remove.skipDrain(), remove.by());
            }
        });
        out.accept(new Reply.Rehearsed(actions, List.of()));
        return Outcome.DONE;
    }
}
