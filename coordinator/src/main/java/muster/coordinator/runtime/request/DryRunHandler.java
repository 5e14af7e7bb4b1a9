package muster.coordinator.runtime.request;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.Goal;
import muster.coordinator.model.GoalRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.PlannedAction;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.plan.Reference;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.store.Records;

/** Says what {@code up} would do. */
record DryRunHandler(Coordinator coordinator, Goals goals, Records records, Supplier<List<String>> problems)
        implements Handler<Request.Up> {
    @Override
    public Outcome handle(Request.Up up, Consumer<Reply> out) {
        Goal goal = goals.of(up);
        coordinator.awaitFirstTries();
        List<PlannedAction> actions = coordinator.dryRun(goal, engine -> {});
        GoalRecord last = coordinator.published().snapshot().cluster().goal();
        Plan next = PlanReader.readWithOpenVars(up.plan().withVars(last.varsFor(goal)));
        Optional<Plan> earlier = problems.get().isEmpty()
                ? records.get("plan", PlanSource.class)
                        .map(source -> PlanReader.readWithOpenVars(source.withVars(last.vars())))
                : Optional.empty();
        out.accept(new Reply.Rehearsed(
                actions, earlier.map(stored -> editsTooLate(stored, next)).orElse(List.of())));
        return Outcome.DONE;
    }

    /** Members never run these phases again. */
    private static List<String> editsTooLate(Plan earlier, Plan plan) {
        return Stream.of(Phase.values())
                .filter(phase -> phase.recurrence() == Phase.Recurrence.NEVER && !phase.isDeparture())
                .filter(phase -> !outline(earlier, phase).equals(outline(plan, phase)))
                .map(phase -> phase.key() + " was edited or has other vars, which affects "
                        + (phase == Phase.INIT ? "only a cluster formed later" : "only nodes that have yet to run it"))
                .toList();
    }

    private static Set<String> outline(Plan plan, Phase phase) {
        Function<Reference, String> withVars = reference -> reference.scope() == Reference.Scope.VAR
                ? plan.vars().getOrDefault(reference.name(), "")
                : reference.toString();
        return plan.steps()
                .filter(step -> step.phase() == phase && !step.isCertificate())
                .map(step -> step.unless()
                        + step.templates()
                                .map(template -> template.fill(withVars))
                                .toList())
                .collect(Collectors.toSet());
    }
}
