package muster.coordinator.engine.steps;

import java.util.List;
import java.util.function.Predicate;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.StepLog;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.RepeatPolicy;
import muster.protocol.StepResult;

/** Promise 3 in the engine: whether a step that did not succeed runs again. Nothing else here asks {@link RepeatPolicy}. */
public record Repeats(Run run) {

    /** It failed, as opposed to being cut off, and is to be tried again. */
    public boolean willRetry(Job job, Step step) {
        StepLogRecord.Entry entry = job.entryOf(step);
        return entry != null
                && RepeatPolicy.statusOf(entry.result(), step.repeatable()) == StepResult.Status.FAILED
                && mayRepeat(entry, needsOperator(step, entry.result()));
    }

    /** It was cut off in this pass and has not been edited since, so only {@code muster retry} gets past it. */
    public boolean awaitsOperator(Job job, Step step) {
        StepLogRecord.Entry entry = job.entryOf(step);
        return entry != null
                && needsOperator(step, entry.result())
                && !step.continueOnFailure()
                && holdsBack(step, entry, StepInput.now(job, step, ""));
    }

    /** For a step that is not at hand, as when its node is out of reach. */
    public boolean mayRepeat(StepLogRecord.Entry entry) {
        return mayRepeat(entry, RepeatPolicy.needsOperator(entry.result(), entry.repeatable(), false));
    }

    /**
     * An operator's word: the chosen steps that did not succeed run again or, if skipped, count as done.
     *
     * @return their labels
     */
    public static List<String> clear(StepLog log, Predicate<String> labels, boolean skip) {
        List<StepLogRecord.Entry> cleared = log.entries().stream()
                .filter(entry -> labels.test(entry.result().label()))
                .filter(entry -> entry.result().status() == StepResult.Status.FAILED
                        || entry.result().status() == StepResult.Status.UNKNOWN)
                .map(entry -> skip
                        ? entry.with(entry.result().with(StepResult.Status.DONE, "skipped by an operator"))
                        : entry.toRunAgain())
                .toList();
        log.replaceAll(cleared);
        return cleared.stream().map(entry -> entry.result().label()).toList();
    }

    /** A step of this phase that a leader ran for the node was cut off, and no operator has said what to make of that. */
    public static boolean isAnyUnknown(Node node, Phase phase) {
        return node.stepsFor(phase)
                .anyMatch(entry ->
                        !entry.cleared() && RepeatPolicy.needsOperator(entry.result(), entry.repeatable(), false));
    }

    /** Steps that plainly failed run again. Those that were cut off still wait for an operator. */
    public static void clearPlainFailures(StepLog log) {
        log.replaceAll(log.entries().stream()
                .filter(entry -> RepeatPolicy.statusOf(entry.result(), entry.repeatable()) == StepResult.Status.FAILED)
                .map(StepLogRecord.Entry::toRunAgain)
                .toList());
    }

    /** Whether its last round keeps it from running with this input. */
    boolean holdsBack(Step step, StepLogRecord.Entry entry, StepInput now) {
        StepInput then = StepInput.of(entry.result());
        boolean needsOperator = needsOperator(step, entry.result());
        // New values are a reason to try a failed step again. They say nothing of what one that was cut off did.
        boolean stands = then.isSameAs(now)
                || (then.pass() >= now.pass() && !now.isEditOf(then) && !step.continueOnFailure() && needsOperator);
        return stands && !mayRepeat(entry, needsOperator);
    }

    /** For a step whose end nobody can tell any more. */
    static StepLogRecord.Entry cutOff(StepLogRecord.Entry entry, String why) {
        StepLogRecord.Entry unknown = entry.with(entry.result().with(StepResult.Status.UNKNOWN, why));
        return entry.repeatable() ? unknown.toRunAgain() : unknown;
    }

    static boolean isUnknown(Step step, StepResult result) {
        return RepeatPolicy.statusOf(result, step.repeatable()) == StepResult.Status.UNKNOWN;
    }

    static boolean needsOperator(Step step, StepResult result) {
        return RepeatPolicy.needsOperator(result, step.repeatable(), step.phase() == Phase.INIT);
    }

    private boolean mayRepeat(StepLogRecord.Entry entry, boolean needsOperator) {
        boolean earlierRun = !entry.result().run().equals(run.id()) && !run.isObserving();
        return entry.cleared() || (earlierRun && !needsOperator);
    }
}
