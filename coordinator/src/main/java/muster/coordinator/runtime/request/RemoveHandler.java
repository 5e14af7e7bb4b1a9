package muster.coordinator.runtime.request;

import java.util.function.Consumer;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.engine.Engine;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Outcome;
import muster.coordinator.runtime.Coordinator;

/** Has some nodes leave, and evicts them. */
record RemoveHandler(Coordinator coordinator, ProgressStream progress, AgentRolls rolls)
        implements Handler<Request.Remove> {
    @Override
    public Outcome handle(Request.Remove remove, Consumer<Reply> out) {
        rolls.keepCurrent();
        return progress.follow(
                remove.timeoutMillis(),
                out,
                () -> coordinator
                        .once(Engine::hasTriedAll)
                        .thenCompose(tried -> coordinator.change(engine -> begin(engine, remove)))
                        .thenCompose(begun -> coordinator.when(engine -> engine.removalOutcome(remove.nodes()))));
    }

    private static Goal begin(Engine engine, Request.Remove remove) {
        engine.remove(remove.nodes(), remove.skipEvict(), remove.skipDrain(), remove.by());
        return pursueRemovals(engine, remove.by());
    }

    /** Any other goal sees to them already. */
    static Goal pursueRemovals(Engine engine, String by) {
        if (engine.goal().mode() == Goal.Mode.OBSERVE) {
            engine.pursue(Goals.after(engine.asked(), Goal.Mode.REMOVE, by), System.currentTimeMillis());
        }
        return engine.goal();
    }
}
