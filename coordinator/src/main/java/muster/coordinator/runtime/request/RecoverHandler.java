package muster.coordinator.runtime.request;

import java.util.function.Consumer;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.engine.Engine;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Outcome;
import muster.coordinator.runtime.Coordinator;

/** Makes sure that the quorum is lost, and then makes one node a cluster of one. */
record RecoverHandler(Coordinator coordinator, ProgressStream progress, AgentRolls rolls)
        implements Handler<Request.Recover> {
    @Override
    public Outcome handle(Request.Recover recover, Consumer<Reply> out) {
        rolls.keepCurrent();
        return progress.follow(
                recover.timeoutMillis(),
                out,
                () -> coordinator
                        .once(Engine::hasTriedAll)
                        .thenCompose(tried -> coordinator.change(engine -> {
                            engine.prepareRecovery(recover.node());
                            return engine.goal();
                        }))
                        .thenCompose(asked -> coordinator.once(Engine::hasJudgedRecovery))
                        .thenCompose(judged -> coordinator.change(engine -> begin(engine, recover)))
                        .thenCompose(begun -> coordinator.when(engine -> engine.recoveryOutcome(recover.node()))));
    }

    private static Goal begin(Engine engine, Request.Recover recover) {
        engine.recover(recover.node(), recover.newest(), recover.by());
        return RemoveHandler.pursueRemovals(engine, recover.by());
    }
}
