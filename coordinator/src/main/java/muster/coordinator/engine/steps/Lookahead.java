package muster.coordinator.engine.steps;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Orders;
import muster.coordinator.engine.run.Run;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.protocol.Task;

/** Chooses the steps that go with the one being handed over: those that the engine would order next, whatever that one prints. */
public record Lookahead(Run run, Resolver resolver) {
    private static final int MOST_STEPS = 16;
    private static final int MOST_CHARACTERS = 256 << 10;
    private static final Set<Phase> PHASES =
            Set.of(Phase.SETUP, Phase.PREPARE, Phase.JOIN, Phase.READY, Phase.CONFIGURE);
    private static final Set<Task.Kind> KINDS = Set.of(Task.Kind.SCRIPT, Task.Kind.ARGV, Task.Kind.WRITE);

    /** Notes them as sent. */
    List<Task> after(Job job, Step handed) {
        Orders orders = job.executor().orders();
        if (!PHASES.contains(job.phase())
                || mayYieldSlot(job)
                || !isPlain(handed)
                || orders.sentAhead().covers(job.idOf(handed), run.now())) {
            return List.of();
        }
        List<Task> tasks = new ArrayList<>();
        Map<String, Step> byId = new HashMap<>();
        long characters = 0;
        Step last = handed;
        for (Step next : job.steps().stream()
                .dropWhile(step -> !step.id().equals(handed.id()))
                .skip(1)
                .limit(MOST_STEPS)
                .toList()) {
            // An output is vetted, masked and put into the leave hooks before anything else starts.
            Optional<Task> task = last.capture().names().isEmpty() ? firstRoundOf(job, next) : Optional.empty();
            characters += task.map(Lookahead::sizeOf).orElse(0L);
            if (task.isEmpty() || characters > MOST_CHARACTERS) {
                break;
            }
            tasks.add(task.get());
            byId.put(task.get().id(), next);
            last = next;
        }
        orders.sentAhead().replaceWith(byId, run.now());
        return tasks;
    }

    /** Empty unless it has never run here, reads nothing from outside, and gives no secret to a node that may not get so far. */
    private Optional<Task> firstRoundOf(Job job, Step step) {
        if (!isPlain(step)
                || job.entryOf(step) != null
                || job.log().appliedInputs(step) != null
                || step.references()
                        .anyMatch(reference -> reference.scope() == Reference.Scope.SECRET || reference.isCollected())
                || step.triggers().stream()
                        .anyMatch(trigger ->
                                trigger.kind() == Step.Trigger.Kind.PATH || trigger.kind() == Step.Trigger.Kind.STEP)) {
            return Optional.empty();
        }
        Resolved<Task> resolved = resolver.resolve(
                job,
                step,
                filled -> filled.task(
                        1,
                        run.id(),
                        StepInput.now(job, step, job.phase().reruns() ? filled.inputs() : "")
                                .text()));
        return resolved instanceof Resolved.Ready<Task> ready
                        && ready.value().secrets().isEmpty()
                ? Optional.of(ready.value())
                : Optional.empty();
    }

    /** A change may give up its slot between two steps, and no step must be running then. */
    private static boolean mayYieldSlot(Job job) {
        return job.phase() == Phase.CONFIGURE && job.executor().rules().limitsChanges();
    }

    private static boolean isPlain(Step step) {
        return step.where() == Step.Where.NODE && KINDS.contains(step.action().kind());
    }

    private static long sizeOf(Task task) {
        return (long) task.action().text().length()
                + Optional.ofNullable(task.context().stdin()).orElse("").length()
                + task.context().env().values().stream()
                        .mapToLong(String::length)
                        .sum();
    }
}
