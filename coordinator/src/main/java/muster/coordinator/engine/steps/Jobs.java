package muster.coordinator.engine.steps;

import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;

/** Takes a job's steps in order, and starts each that has yet to succeed and may run. */
public final class Jobs {
    private final Cluster cluster;
    private final Resolver resolver;
    private final Repeats repeats;
    private final Handover handover;
    private final StepOutputs outputs;

    public Jobs(Cluster cluster, Resolver resolver, Repeats repeats, Handover handover, StepOutputs outputs) {
        this.cluster = cluster;
        this.resolver = resolver;
        this.repeats = repeats;
        this.handover = handover;
        this.outputs = outputs;
    }

    /** Done once every step is. */
    public PhaseResult advance(Job job) {
        for (Step step : job.steps()) {
            PhaseResult result = job.phase().reruns()
                    ? resolver.resolve(job, step, FilledStep::inputs)
                            .then(job.shownAs(), inputs -> advance(job, step, inputs))
                    : advance(job, step, "");
            if (!result.isDone()) {
                return result;
            }
        }
        return PhaseResult.done();
    }

    /** For a phase that runs again when its inputs change. Done once enough of them are at hand to tell if it {@link #isDue}. */
    public PhaseResult gatherInputs(Job job, NodeState shownAs) {
        job.log().forgetInputsExceptOf(job.steps());
        for (Step step : job.steps()) {
            String applied = job.log().appliedInputs(step);
            if (applied == null) {
                break;
            }
            Resolved<String> inputs = resolver.resolve(job, step, FilledStep::inputs);
            if (!inputs.equals(new Resolved.Ready<>(applied))) {
                return inputs.then(shownAs, changed -> PhaseResult.done());
            }
        }
        return PhaseResult.done();
    }

    /** The step that holds the job up, by its log alone, for when its inputs are not at hand. */
    public Optional<PhaseResult> failureIn(Job job) {
        return job.steps().stream()
                .filter(step -> !step.continueOnFailure())
                .flatMap(step -> Stream.ofNullable(job.entryOf(step))
                        .filter(entry -> !entry.isRunning()
                                && !entry.cleared()
                                && entry.result().status() != StepResult.Status.DONE)
                        .map(entry -> StepStatus.failed(
                                job,
                                step,
                                Results.masked(entry.result(), cluster.secrets().secrecy()))))
                .findFirst();
    }

    /** Whether any step's inputs differ from those that it last ran with. */
    public boolean isDue(Job job) {
        return !job.steps().stream().allMatch(step -> resolver.isUpToDate(job, step));
    }

    private PhaseResult advance(Job job, Step step, String inputs) {
        StepLogRecord.Entry entry = job.entryOf(step);
        if (entry != null && entry.isRunning()) {
            if (!handover.isOrphaned(job, step, entry)) {
                return handover.hand(job, step, entry);
            }
            entry = Repeats.cutOff(
                    entry, step.local() ? "the coordinator stopped while it ran" : "the node that ran it is gone");
            job.log().put(entry);
        } else if (job.phase().reruns() && inputs.equals(job.log().appliedInputs(step))) {
            return PhaseResult.done();
        }
        StepInput input = StepInput.now(job, step, inputs);
        if (entry != null && StepInput.of(entry.result()).isSameAs(input)) {
            entry = vetted(job, step, entry);
            if (counts(step, entry)) {
                if (job.phase().reruns()
                        && resolver.resolve(job, step, FilledStep::parts)
                                instanceof Resolved.Ready<Map<String, String>> parts) {
                    job.log().noteParts(step, parts.value());
                }
                job.log().complete(step, inputs, outputs.valuesOf(job, step, entry.result()));
                return PhaseResult.done();
            }
        }
        if (entry != null && repeats.holdsBack(step, entry, input)) {
            return StepStatus.failed(
                    job, step, Results.masked(entry.result(), cluster.secrets().secrecy()));
        }
        return start(job, step, entry == null ? 1 : entry.result().round() + 1, input);
    }

    /** One that came in a hello has yet to be. */
    private StepLogRecord.Entry vetted(Job job, Step step, StepLogRecord.Entry entry) {
        StepResult result = outputs.vet(job, step, entry.result());
        if (result.equals(entry.result())) {
            return entry;
        }
        job.log().put(entry.with(result));
        return entry.with(result);
    }

    private static boolean counts(Step step, StepLogRecord.Entry entry) {
        return entry.result().status() == StepResult.Status.DONE
                || StepOutputs.isForgiven(step, entry.result())
                || (step.continueOnFailure() && !entry.cleared());
    }

    private PhaseResult start(Job job, Step step, int round, StepInput input) {
        if (!handover.mayStart(job)) {
            return StepStatus.idle(job, step);
        }
        return resolver.resolve(
                        job, step, filled -> filled.task(round, cluster.goal().run(), input.text()))
                .then(job.shownAs(), task -> {
                    StepLogRecord.Entry entry = new StepLogRecord.Entry(
                            StepResult.started(task),
                            step.local() ? "" : job.executor().key(),
                            task.repeatable(),
                            false);
                    job.log().start(step, entry);
                    return handover.hand(job, step, entry);
                });
    }
}
