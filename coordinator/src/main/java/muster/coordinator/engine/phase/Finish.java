package muster.coordinator.engine.phase;

import java.util.List;
import java.util.Optional;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.FinishProgress;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.StepLog;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.LocalCopies;
import muster.coordinator.engine.steps.Lookups;
import muster.coordinator.model.Cause;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;

/** The cluster's own phase: it runs once all expected nodes are ready, and again when its inputs change. */
public record Finish(
        Run run,
        Nodes nodes,
        KnownGoal knownGoal,
        FinishProgress finishProgress,
        Formations formations,
        Jobs jobs,
        Helpers helpers,
        Lookups lookups,
        LocalCopies copies) {
    public void advance() {
        if (run.isConverging() && knownGoal.hold().isEmpty()) {
            finishProgress.report(next());
        }
    }

    private PhaseResult next() {
        List<Step> steps = run.plan().leaderRole().steps(Phase.FINISH);
        StepLog log = finishProgress.log();
        log.forgetWarningsExceptOf(steps.stream());
        if (steps.isEmpty()) {
            return PhaseResult.done();
        }
        Optional<Node> helper = formations
                .formed()
                .filter(unused -> nodes.areAllReady() && nodes.wereAllTried())
                .flatMap(unused -> helpers.bestFor(log));
        if (helper.isEmpty()) {
            return PhaseResult.waiting(Cause.NONE, "waiting for every node to be ready");
        }
        log.assignHelper(helper.get().key());
        Job job = Job.ofCluster(Phase.FINISH, steps, formations.formed().orElseThrow(), log, helper.get());
        if (log.entries().isEmpty()) {
            PhaseResult gathered = lookups.isInDoubt()
                    ? PhaseResult.preparing("reading the files that steps have written")
                    : copies.review(job);
            gathered = gathered.isDone() ? jobs.gatherInputs(job) : gathered;
            if (!gathered.isDone() || !jobs.isDue(job)) {
                return gathered;
            }
        }
        PhaseResult result = jobs.advance(job);
        if (result.isDone()) {
            log.endPass();
            // Its last step may have used up a file, which is noted before the run ends.
            return copies.review(job);
        }
        return result;
    }
}
