package muster.coordinator.runtime.request;

import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Request;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Outcome;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.store.Records;

/** Makes goals of requests, and gives them to the engine. */
public record Goals(Coordinator coordinator, Records records) {
    /** Sets the engine's goal, and stores it for whichever coordinator comes next. */
    public CompletableFuture<Goal> adopt(UnaryOperator<Goal> next) {
        return coordinator.change(engine -> {
            Goal goal = next.apply(engine.goal());
            engine.pursue(goal, System.currentTimeMillis());
            records.put("plan", goal.plan().source());
            records.put("intent", new Records.Intent(goal.mode(), goal.prune(), goal.run(), goal.by()));
            return goal;
        });
    }

    /** Completes when the goal is met, fails, or is displaced. */
    CompletableFuture<Outcome> pursue(UnaryOperator<Goal> next) {
        return adopt(next)
                .thenCompose(goal ->
                        coordinator.when(engine -> engine.goal().run().equals(goal.run())
                                ? engine.outcome()
                                : Optional.of(new Outcome(
                                        Exit.REFUSED,
                                        "a later request by " + engine.goal().by() + " took its place"))));
    }

    Goal of(Request.Up up) {
        Plan plan = PlanReader.read(up.plan());
        String cluster = coordinator.published().goal().plan().cluster();
        if (!plan.cluster().equals(cluster)) {
            throw MusterException.refused(
                    "this coordinator is for the cluster '" + cluster + "', not '" + plan.cluster() + "'");
        }
        return new Goal(
                Goal.Mode.CONVERGE, plan, up.nodes(), up.prune(), up.reinit(), up.run(), up.by(), up.skipDrain());
    }

    /** A new run, with the same plan and the stored list. */
    static Goal after(Goal goal, Goal.Mode mode, String by) {
        return new Goal(mode, goal.plan(), null, false, false, UUID.randomUUID().toString(), by);
    }
}
