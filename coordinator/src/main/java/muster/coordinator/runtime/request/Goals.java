package muster.coordinator.runtime.request;

import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Request;
import muster.coordinator.engine.Engine;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Snapshot;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.Problems;
import muster.coordinator.plan.VarChecker;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.store.Records;

/** Makes goals of requests, and gives them to the engine. */
public record Goals(Coordinator coordinator, Records records) {
    /** Sets the engine's goal, and stores it for whichever coordinator comes next. */
    public CompletableFuture<Goal> adopt(UnaryOperator<Goal> next) {
        return coordinator.change(engine -> give(engine, next.apply(engine.asked())));
    }

    /** Completes when the goal is met, fails, or is displaced. */
    CompletableFuture<Outcome> pursue(UnaryOperator<Goal> next) {
        return adopt(next).thenCompose(this::outcomeOf);
    }

    /** As {@link #pursue}. One that may be older than the cluster's, or meant for another, is judged once it is known who answers. */
    CompletableFuture<Outcome> pursueOnceKnown(Goal goal) {
        return coordinator
                .change(engine -> {
                    if (!engine.needsAnswers(goal)) {
                        return Optional.of(give(engine, goal));
                    }
                    engine.tryListedFor(goal);
                    return Optional.<Goal>empty();
                })
                .thenCompose(given -> given.isPresent()
                        ? outcomeOf(goal)
                        : coordinator.once(Engine::hasTriedAll).thenCompose(tried -> pursue(earlier -> goal)));
    }

    private Goal give(Engine engine, Goal goal) {
        engine.pursue(goal, System.currentTimeMillis());
        records.put("plan", goal.plan().source());
        records.put("intent", new Records.Intent(goal.mode(), goal.prune(), goal.run(), goal.by()));
        return goal;
    }

    private CompletableFuture<Outcome> outcomeOf(Goal goal) {
        return coordinator.when(engine -> engine.goal().run().equals(goal.run())
                ? engine.outcome()
                : Optional.of(new Outcome(
                        Exit.REFUSED, "a later request by " + engine.goal().by() + " took its place")));
    }

    Goal of(Request.Up up) {
        Lineage lineage = up.lineage();
        Snapshot stored = coordinator.published().snapshot();
        Plan plan = PlanReader.readWithOpenVars(up.plan());
        Goal goal = new Goal(
                        Goal.Mode.CONVERGE,
                        plan,
                        up.nodes(),
                        up.prune(),
                        up.reinit(),
                        up.run(),
                        up.by(),
                        up.skipDrain(),
                        lineage)
                .with(up.consent());
        Map<String, String> vars = stored.cluster().goal().varsFor(goal);
        Problems problems = new Problems();
        VarChecker.check(
                vars.equals(up.plan().overrides().vars())
                        ? plan
                        : PlanReader.readWithOpenVars(up.plan().withVars(vars)),
                Objects.requireNonNullElseGet(up.nodes(), () -> NodeRecord.listOf(stored.nodes())),
                problems);
        problems.throwIfAny();
        String cluster = coordinator.published().goal().plan().cluster();
        if (!plan.cluster().equals(cluster)) {
            throw MusterException.refused(
                    "this coordinator is for the cluster '" + cluster + "', not '" + plan.cluster() + "'");
        }
        return goal;
    }

    /** A new run, with the same plan and the stored list. */
    static Goal after(Goal goal, Goal.Mode mode, String by) {
        return new Goal(
                mode,
                goal.plan(),
                null,
                false,
                false,
                UUID.randomUUID().toString(),
                by,
                false,
                Lineage.in(goal.lineage().selected()));
    }
}
