package muster.coordinator.engine.steps;

import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.model.Cause;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;
import muster.protocol.util.ErrorLines;

/** What is said of a job that stands at a step. */
final class StepStatus {
    private StepStatus() {}

    static PhaseResult idle(Job job, Step step) {
        return PhaseResult.waiting(Cause.IDLE, step.label() + " has yet to run, and no coordinator is at work");
    }

    static PhaseResult running(Job job, Step step, StepResult result) {
        boolean retrying = result.attempt() > 1;
        String what = result.label() + where(job, step);
        return new PhaseResult(
                PhaseResult.Kind.RUNNING,
                retrying ? Cause.RETRYING : Cause.RUNNING,
                retrying ? "retrying " + what + ": " + result.detail() : "running " + what,
                PhaseResult.AtStep.of(result, step.position()));
    }

    static PhaseResult failed(Job job, Step step, StepResult result) {
        PhaseResult.AtStep at = PhaseResult.AtStep.of(result, step.position());
        if (Repeats.isUnknown(step, result)) {
            return PhaseResult.failed(
                            Cause.OUTCOME_UNKNOWN,
                            "outcome unknown for " + result.label() + where(job, step) + ": " + result.detail())
                    .at(at);
        }
        String attempts = result.attempt() > 1 ? " after " + result.attempt() + " attempts" : "";
        String advice = Repeats.needsOperator(step, result)
                ? ". It exited 0, so it runs again only after `muster retry " + job.subjectName() + "`"
                : "";
        return PhaseResult.failed(
                        Cause.STEP_FAILED,
                        result.label() + " failed" + where(job, step) + attempts + ": " + result.detail() + advice)
                .at(at);
    }

    /** Present if it did not succeed, and its job goes on all the same. */
    static Optional<String> ignored(Step step, StepResult result) {
        return Optional.of(result)
                .filter(ended -> step.continueOnFailure()
                        && ended.status() != StepResult.Status.DONE
                        && !StepOutputs.isForgiven(step, ended))
                .map(ended -> step.label() + " failed, which was ignored: " + ended.detail()
                        + ErrorLines.likeliest(ended.tail())
                                .map(words -> ": " + words)
                                .orElse(""));
    }

    /** The last line that a failed step printed, which says more than its exit status. */
    static String ownWords(StepResult result) {
        return result.lastWords().orElse(result.detail());
    }

    /** For a dry run. */
    static String why(Job job, Step step, StepResult result, Supplier<Map<String, String>> parts) {
        String cause = causeOf(job, step, result, parts);
        return step.isService() && job.executor().stage().joined()
                ? cause + "; it restarts the daemon if that was started with other settings"
                : cause;
    }

    private static String causeOf(Job job, Step step, StepResult result, Supplier<Map<String, String>> parts) {
        if (!job.log().isUnsent(result.id())) {
            return "it began in an earlier run";
        }
        if (!job.phase().reruns()) {
            return result.round() > 1 ? job.why().again() : job.why().first();
        }
        if (step.triggers().stream().anyMatch(trigger -> trigger.kind() == Step.Trigger.Kind.ALWAYS)) {
            return "it always runs";
        }
        if (job.log().whyRepeated(step).isPresent()) {
            return job.log().whyRepeated(step).orElseThrow();
        }
        if (job.log().appliedInputs(step) == null) {
            return "it is new or edited";
        }
        Map<String, String> before = job.log().appliedParts(step);
        String changed = parts.get().entrySet().stream()
                .filter(part ->
                        before.containsKey(part.getKey()) && !part.getValue().equals(before.get(part.getKey())))
                .map(Map.Entry::getKey)
                .collect(Collectors.joining(", "));
        return changed.isEmpty() && !before.isEmpty() && result.round() > 1
                ? job.why().again()
                : "its inputs changed" + (changed.isEmpty() ? "" : ": " + changed);
    }

    private static String where(Job job, Step step) {
        return step.local()
                ? " on the coordinator"
                : job.phase().isDelegated()
                                || (step.isDelegated() && !job.executor().equals(job.subject()))
                        ? " on " + job.executor().name()
                        : "";
    }
}
