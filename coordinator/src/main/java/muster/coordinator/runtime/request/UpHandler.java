package muster.coordinator.runtime.request;

import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Outcome;
import muster.coordinator.runtime.Coordinator;

/** Brings the cluster to a plan. */
record UpHandler(Coordinator coordinator, Goals goals, ProgressStream progress, AgentRolls rolls)
        implements Handler<Request.Up> {
    @Override
    public Outcome handle(Request.Up up, Consumer<Reply> out) {
        Goal goal = goals.of(up);
        try {
            return progress.follow(up.timeoutMillis(), out, () -> {
                CompletableFuture<Outcome> outcome = goals.pursueOnceKnown(goal);
                rolls.keepCurrent();
                return outcome;
            });
        } finally {
            if (goal.reinit()) {
                coordinator.tell(engine -> {
                    if (engine.goal().run().equals(goal.run())) {
                        engine.withdrawReinit();
                    }
                });
            }
        }
    }
}
