package muster.coordinator.runtime.request;

import static java.util.Objects.requireNonNullElse;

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
import muster.coordinator.plan.Overrides;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.plan.Problems;
import muster.coordinator.plan.VarChecker;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.store.Records;
import muster.protocol.util.Text;

/** Makes goals of requests, and gives them to the engine. */
public record Goals(Coordinator coordinator, Records records) {
    /** Sets the engine's goal, and stores it for whichever coordinator comes next. */
    public CompletableFuture<Goal> adopt(UnaryOperator<Goal> next) {
        return coordinator.change(engine -> give(engine, next.apply(engine.goal())));
    }

    /** Completes when the goal is met, fails, or is displaced. */
    CompletableFuture<Outcome> pursue(UnaryOperator<Goal> next) {
        return adopt(next).thenCompose(this::outcomeOf);
    }

    /** As {@link #pursue}. One that may be meant for another cluster is judged once it is known who answers. */
    CompletableFuture<Outcome> pursueOnceKnown(Goal goal) {
        return coordinator
                .change(engine ->
                        engine.wouldRemoveAll(goal) ? Optional.<Goal>empty() : Optional.of(give(engine, goal)))
                .thenCompose(given -> given.isPresent()
                        ? outcomeOf(goal)
                        : coordinator.once(Engine::allProbed).thenCompose(probed -> pursue(earlier -> goal)));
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
        Lineage lineage = requireNonNullElse(up.lineage(), Lineage.NONE);
        Snapshot stored = coordinator.published().snapshot();
        // An operator's own `up` must not undo what the module set.
        Plan plan = PlanReader.readWithOpenVars(
                lineage.owner() == null && stored.cluster().owner() != null
                        ? withLastVars(up.plan(), records)
                        : up.plan());
        Problems problems = new Problems();
        VarChecker.check(
                plan, Objects.requireNonNullElseGet(up.nodes(), () -> NodeRecord.listOf(stored.nodes())), problems);
        problems.throwIfAny();
        String cluster = coordinator.published().goal().plan().cluster();
        if (!plan.cluster().equals(cluster)) {
            throw MusterException.refused(
                    "this coordinator is for the cluster '" + cluster + "', not '" + plan.cluster() + "'");
        }
        if (lineage.owner() == null && isYetToForm(stored)) {
            records.get("plan", PlanSource.class).ifPresent(last -> requireSameFixedVars(last.overrides(), plan));
        }
        return new Goal(
                Goal.Mode.CONVERGE,
                plan,
                up.nodes(),
                up.prune(),
                up.reinit(),
                up.run(),
                up.by(),
                up.skipDrain(),
                lineage);
    }

    private static boolean isYetToForm(Snapshot stored) {
        return !stored.cluster().down()
                && stored.nodes().stream()
                        .noneMatch(node -> node.progress().stage().enlisted());
    }

    /** A run that resumed without its {@code --var tls=true} would form a plain cluster, for good. */
    private static void requireSameFixedVars(Overrides last, Plan plan) {
        last.vars().forEach((name, had) -> {
            String now = plan.vars().getOrDefault(name, had);
            if (plan.fixed().containsKey(name)
                    && !plan.source().overrides().vars().containsKey(name)
                    && !now.equals(had)) {
                throw MusterException.refused(Text.printable("the last run was given the var " + name
                        + ", and this one was not. It cannot change once the cluster has members, so nothing was changed. To go on as before, add --var "
                        + name + "=" + Text.quote(had) + "; for the plan's value, add --var " + name + "="
                        + Text.quote(now)));
            }
        });
    }

    /** With the vars that the last {@code up} was given, unless it sets them itself. */
    static PlanSource withLastVars(PlanSource plan, Records records) {
        return records.get("plan", PlanSource.class)
                .map(last -> plan.with(plan.overrides().over(last.overrides())))
                .orElse(plan);
    }

    /** A new run, with the same plan and the stored list. */
    static Goal after(Goal goal, Goal.Mode mode, String by) {
        return new Goal(mode, goal.plan(), null, false, false, UUID.randomUUID().toString(), by);
    }
}
