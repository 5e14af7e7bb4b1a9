package muster.coordinator.engine.phase;

import java.util.List;
import java.util.function.Predicate;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/** Checks a node that has joined or changed. After that it is a member at rest, whose steps need no longer be kept. */
record Ready(Run run, Jobs jobs, Helpers helpers) implements NodePhase {
    @Override
    public PhaseResult advance(Node node) {
        String why = node.log().pass() > 0 ? "to check the node after a change" : "to check the new member";
        Job job = Job.own(Phase.READY, node).because(why);
        // A step that is failing goes on with the plan that began it, so it is begun again with today's.
        stop(
                node,
                entry -> entry.result().attempt() > 1
                        || job.steps().stream()
                                .noneMatch(step ->
                                        job.idOf(step).equals(entry.result().id())));
        return jobs.advance(job);
    }

    /** An earlier run began it, and it is safe to cut off. */
    boolean isLeftRunning(StepLogRecord.@Nullable Entry entry) {
        return entry != null
                && entry.isRunning()
                && (entry.repeatable() || entry.result().attempt() > 1)
                && entry.result().id().startsWith(Phase.READY.idPrefix())
                && !entry.result().run().equals(run.id());
    }

    /** Ends the chosen ones of the steps that an earlier run left running. A link keeps order, so the next step can be sent at once. */
    void stop(Node node, Predicate<StepLogRecord.Entry> chosen) {
        List<StepLogRecord.Entry> doomed = node.log().entries().stream()
                .filter(entry -> node.isDriven() && isLeftRunning(entry) && chosen.test(entry))
                .toList();
        for (StepLogRecord.Entry entry : doomed) {
            node.orders().stop(entry.result().id());
            node.log()
                    .put(entry.with(entry.result().with(StepResult.Status.FAILED, "a later command stopped it"))
                            .toRunAgain());
        }
    }

    @Override
    public void conclude(Node node) {
        boolean helped = node.rules().has(Phase.ADMIT)
                || node.rules().steps(Phase.CONFIGURE).stream().anyMatch(Step::isDelegated);
        node.receipts().releaseWhenKept(helped ? helpers.assignedTo(node.log()) : null);
        node.log().forget(id -> true);
        node.log().assignHelper("");
    }
}
