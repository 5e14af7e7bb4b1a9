package muster.coordinator.engine.steps;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.StepLog;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;

/** Takes a job's steps in order, and starts each that has yet to succeed and may run. */
public record Jobs(
        Run run,
        Nodes nodes,
        Helpers helpers,
        Resolver resolver,
        Repeats repeats,
        Handover handover,
        StepOutputs outputs) {

    /** Done once every step is. */
    public PhaseResult advance(Job job) {
        return advance(job, Permit.ALWAYS);
    }

    public PhaseResult advance(Job job, Permit permit) {

        for (Step step : job.steps()) {
            PhaseResult result = job.phase().reruns()
                    ? resolver.inputsOf(job, step).then(inputs -> advance(job, step, inputs, permit))
                    : advance(job, step, "", permit);
            if (!result.isDone()) {
                return result;
            }
        }
        return PhaseResult.done();
    }

    /** Hears how its steps end that an earlier command left running on the subject, and starts none. */
    public void recall(Job job) {
        job.steps().stream()
                .filter(step -> step.where() == Step.Where.NODE
                        && Stream.ofNullable(job.entryOf(step)).anyMatch(StepLogRecord.Entry::isRunning))
                .forEach(step -> handover.recall(job, step));
    }

    /** For a phase that runs again when its inputs change. Done once enough of them are at hand to tell if it {@link #isDue}. */
    public PhaseResult gatherInputs(Job job) {
        job.log()
                .forgetInputsExceptOf(
                        job.subject() == null
                                ? job.steps()
                                : job.subject().rules().changes());
        for (Step step : job.steps()) {
            String applied = job.log().appliedInputs(step);
            if (applied == null) {
                break;
            }
            Resolved<String> inputs = resolver.inputsOf(job, step);
            if (!inputs.equals(new Resolved.Ready<>(applied))) {
                return inputs.then(changed -> PhaseResult.done());
            }
        }
        return PhaseResult.done();
    }

    /** Done unless a change would only begin in order to wait for other nodes' outputs. Those that are made in {@code configure} may need its first steps. */
    public PhaseResult awaitOutputs(Job job) {
        boolean first = true;
        for (Step step : nodes.collected().findAny().isPresent() ? job.steps() : List.<Step>of()) {
            boolean next = first;
            Optional<Obstacle> obstacle =
                    resolver.outputsAwaitedBy(job, step, output -> next || !output.isMadeInConfigure());
            if (obstacle.isPresent()) {
                return obstacle.get().result();
            }
            first = first && resolver.isUpToDate(job, step);
        }
        return PhaseResult.done();
    }

    /** The ids of the steps whose inputs differ from those that they last ran with, or are not at hand. */
    public Set<String> outdatedIn(Job job) {
        return job.steps().stream()
                .filter(step -> !resolver.isUpToDate(job, step))
                .map(Step::id)
                .collect(Collectors.toSet());
    }

    /** The step that holds the job up, by its log alone, for when its inputs are not at hand. */
    public Optional<PhaseResult> failureIn(Job job) {
        return job.steps().stream()
                .filter(step -> !step.continueOnFailure())
                .filter(step -> Stream.ofNullable(job.entryOf(step))
                        .anyMatch(entry -> !entry.isRunning()
                                && !entry.cleared()
                                && entry.result().status() != StepResult.Status.DONE))
                .findFirst()
                .map(step -> failureOf(job, step));
    }

    /** A step that was cut off and awaits an operator, wherever it stands in the job. */
    public Optional<PhaseResult> unknownOutcomeIn(Job job) {
        return job.steps().stream()
                .filter(step -> repeats.awaitsOperator(job, step))
                .findFirst()
                .map(step -> failureOf(job, step));
    }

    private PhaseResult failureOf(Job job, Step step) {
        return StepStatus.failed(
                asItRan(job, step),
                step,
                Results.masked(requireNonNull(job.entryOf(step)).result(), run.secrecy()));
    }

    /** Whether any step's inputs differ from those that it last ran with. */
    public boolean isDue(Job job) {
        return !job.steps().stream().allMatch(step -> resolver.isUpToDate(job, step));
    }

    private PhaseResult advance(Job job, Step step, String inputs, Permit permit) {
        StepLogRecord.Entry entry = job.entryOf(step);
        if (entry != null && entry.isRunning()) {
            Job routed = routed(job, step).orElse(null);
            if (routed == null) {
                return awaitLeader(job, step);
            }
            if (!handover.isOrphaned(routed, step, entry)) {
                return handover.hand(routed, step, entry, permit);
            }
            entry = Repeats.cutOff(
                    entry, step.local() ? "the coordinator stopped while it ran" : "the node that ran it is gone");
            job.log().put(entry);
        } else if (job.phase().reruns() && inputs.equals(job.log().appliedInputs(step))) {
            return PhaseResult.done();
        }
        StepInput input = StepInput.now(job, step, inputs);
        // A round that failed or was cut off counts too, since the next may find its work done.
        if (entry != null
                && StepInput.of(entry.result()).pass() == input.pass()
                && !entry.result().changedNothing()
                && isFollowed(job, step)) {
            job.log().noteChange(step, entry.result());
        }
        if (entry != null && StepInput.of(entry.result()).isSameAs(input)) {
            entry = vetted(job, step, entry);
            if (counts(step, entry)) {
                if (job.phase().reruns()
                        && resolver.inspect(job, step, FilledStep::parts)
                                instanceof Resolved.Ready<Map<String, String>> parts) {
                    job.log().noteParts(step, parts.value());
                }
                job.log()
                        .noteIgnored(
                                step,
                                StepStatus.ignored(step, entry.result())
                                        .map(run::mask)
                                        .orElse(null));
                job.log().complete(step, inputs, outputs.valuesOf(job, step, entry.result()));
                return PhaseResult.done();
            }
        }
        if (entry != null && repeats.holdsBack(step, entry, input)) {
            return failureOf(job, step);
        }
        int round = entry == null ? 1 : entry.result().round() + 1;
        return routed(job, step)
                .map(routed -> start(routed, step, round, input, permit))
                .orElseGet(() -> awaitLeader(job, step));
    }

    private boolean isFollowed(Job job, Step step) {
        return job.phase().reruns()
                && (job.subject() == null ? job.steps() : job.subject().rules().changes())
                        .stream().anyMatch(later -> later.follows(step));
    }

    /** With the node that runs this step. Empty if that is a leader, and none can. */
    private Optional<Job> routed(Job job, Step step) {
        if (step.where() != Step.Where.LEADER || !handover.mayStart(job)) {
            return Optional.of(asItRan(job, step));
        }
        Optional<Node> leader = helpers.bestFor(job.log());
        leader.ifPresent(chosen -> job.log().assignHelper(chosen.key()));
        return leader.map(job::runBy);
    }

    private Job asItRan(Job job, Step step) {
        Node leader = step.where() == Step.Where.LEADER ? helpers.assignedTo(job.log()) : null;
        return leader == null ? job : job.runBy(leader);
    }

    private PhaseResult awaitLeader(Job job, Step step) {
        requireNonNull(job.subject()).await(Agenda.Topic.HELPER);
        return PhaseResult.awaitingLeader("waiting for a live " + run.leader() + " to run " + step.label());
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

    private PhaseResult start(Job job, Step step, int round, StepInput input, Permit permit) {
        if (!handover.mayStart(job)) {
            return StepStatus.idle(job, step);
        }
        return resolver.resolve(job, step, filled -> filled.task(round, run.id(), input.text()))
                .then(task -> {
                    PhaseResult allowed = permit.allows(step);
                    if (!allowed.isDone()) {
                        return allowed;
                    }
                    StepLogRecord.Entry entry = new StepLogRecord.Entry(
                            StepResult.started(task),
                            step.local() ? "" : job.executor().key(),
                            task.repeatable(),
                            false);
                    job.log().start(step, entry);
                    if (step.localFile().isPresent()) {
                        job.log().noteSighting(step, new StepLog.Sighting(run.id(), true));
                    }
                    return handover.hand(job, step, entry, permit);
                });
    }
}
