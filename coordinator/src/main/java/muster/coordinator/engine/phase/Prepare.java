package muster.coordinator.engine.phase;

import java.util.stream.Stream;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.quorum.Action;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;

/**
 * Runs the steps of {@code prepare} on a node that is not a member yet. It is asked at each stage on the way, so that a
 * corrected plan reaches a node whose join or {@code ready} fails. A member runs them as a part of {@link Configure}.
 */
record Prepare(Jobs jobs, Poll poll, Ready ready) implements NodePhase {
    @Override
    public boolean appliesTo(Node node) {
        // One that is in a cluster already must change behind the gate, as a member does.
        boolean inCluster = node.progress().isAdopted()
                || (node.stage() == Stage.WAITING
                        && node.findings()
                                .detectedId()
                                .filter(id -> !id.isEmpty())
                                .isPresent());
        return node.isDriven()
                && node.rules().has(Phase.PREPARE)
                && !inCluster
                && !node.progress().isRecovering();
    }

    @Override
    public PhaseResult advance(Node node) {
        Job job = Job.own(Phase.PREPARE, node);
        if (node.stage() != Stage.CHECKING) {
            return isJoinRunning(node) ? PhaseResult.done() : jobs.advance(job);
        }
        PhaseResult gathered = jobs.gatherInputs(job);
        if (!gathered.isDone() || !jobs.isDue(job)) {
            return gathered;
        }
        ready.stop(node, entry -> true);
        PhaseResult result = jobs.advance(job, poll.permit(Action.CHANGE, node));
        if (result.isDone()) {
            // What `ready` found before no longer counts.
            node.log().beginPass();
        }
        return result;
    }

    /** Nothing changes under a step that an earlier command left running. */
    private static boolean isJoinRunning(Node node) {
        return Stream.of(Phase.INIT, Phase.JOIN)
                .map(phase -> Job.own(phase, node))
                .flatMap(job -> job.steps().stream().flatMap(step -> Stream.ofNullable(job.entryOf(step))))
                .anyMatch(StepLogRecord.Entry::isRunning);
    }
}
