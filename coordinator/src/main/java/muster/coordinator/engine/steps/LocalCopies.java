package muster.coordinator.engine.steps;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.run.FinishProgress;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.StepLog;
import muster.coordinator.model.Value;
import muster.coordinator.plan.LocalFileUse;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;

/**
 * Brings back the files that steps left beside the coordinator and that are gone, as in a new checkout. A later command
 * may have used one up, so where a command names a file, the log notes whether it was still there at the end.
 */
public record LocalCopies(Run run, FinishProgress finishProgress, Resolver resolver, Lookups lookups) {
    public static final String WHY = "its file beside the coordinator is gone";

    // Kept among the outputs, so that the nodes' copies have it. No reference can name it.
    private static final String KEPT = "kept.";

    /** For a phase that runs again. Done once it has looked. */
    public PhaseResult review(Job job) {
        for (Step step : job.steps()) {
            PhaseResult looked = job.log().appliedInputs(step) == null
                    ? PhaseResult.done()
                    : review(job, step, () -> job.log().repeat(step, WHY));
            if (!looked.isDone()) {
                return looked;
            }
        }
        return PhaseResult.done();
    }

    /** For a step that has run. Done once it has looked, or if the step's values cannot be had. */
    public PhaseResult review(Job job, Step step, Runnable restore) {
        if (!LocalFileUse.isSure(step)) {
            return PhaseResult.done();
        }
        List<Step> namers = LocalFileUse.namersOf(
                step,
                job.subject() == null ? run.plan().leaderRole() : job.subject().rules());

        Optional<StepLog.Sighting> seen =
                job.log().sighting(step).filter(last -> last.run().equals(run.id()));
        if (seen.isPresent() && namers.isEmpty()) {
            return PhaseResult.done();
        }
        PhaseResult looked = resolver.inspect(job, step, FilledStep::isLocalFileMissing)
                .then(gone -> {
                    boolean had = !gone || seen.filter(StepLog.Sighting::had).isPresent();
                    job.log().noteSighting(step, new StepLog.Sighting(run.id(), had));
                    if (had && !namers.isEmpty()) {
                        noteKept(job, step, !gone);
                    } else if (gone && seen.isEmpty()) {
                        restore(job, step, namers, restore);
                    }
                    return PhaseResult.done();
                });
        return looked.is(PhaseResult.Kind.PREPARING) ? looked : PhaseResult.done();
    }

    /** A step could not read a local path, which another may be about to make. */
    public boolean isAnyAwaited() {
        return lookups.isAnyPathUnread();
    }

    private void restore(Job job, Step step, List<Step> namers, Runnable restore) {
        Optional<Boolean> kept = Optional.ofNullable(job.log().values().get(KEPT + step.id()))
                .map(value -> Boolean.parseBoolean(value.text()));
        if (namers.isEmpty()
                || (kept.orElse(false)
                        && namers.stream().allMatch(namer -> namer.phase().reruns()))) {
            restore.run();
            namers.forEach(namer -> (namer.phase() == Phase.FINISH ? finishProgress.log() : job.log())
                    .repeat(namer, "it names a file that is written again"));
        } else if (kept.orElse(true)) {
            run.emit(
                    job.warning(
                            "the file of "
                                    + step.label() + " is gone, and is not brought back, since "
                                    + namers.get(0).label()
                                    + " may have edited it or used it up. To have both run again, give them new names in `configure` or `finish`"));
        }
    }

    private static void noteKept(Job job, Step step, boolean kept) {
        Value value = Value.open(String.valueOf(kept));
        if (!value.equals(job.log().values().get(KEPT + step.id()))) {
            job.log().putValues(Map.of(KEPT + step.id(), value));
        }
    }
}
