package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import java.util.List;
import muster.coordinator.engine.membership.Rescue;
import muster.coordinator.engine.session.Addresses;
import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;

/** The survivor becomes a cluster of one. A recovery that failed is not tried again unasked: the next run drops it. */
record Recover(Jobs jobs, Repeats repeats, Rescue rescue) implements NodePhase {
    @Override
    public PhaseResult advance(Node node) {
        Job job = Job.own(Phase.RECOVER, node, NodeState.CONFIGURING).because("a recovery was begun");
        List<Step> unstarted =
                job.steps().stream().filter(step -> job.entryOf(step) == null).toList();
        boolean unasked = !node.progress().isAskedToRecover();
        boolean givenUp = job.steps().isEmpty()
                || (unasked && unstarted.size() == job.steps().size())
                || job.steps().stream().anyMatch(step -> repeats.failedInAnEarlierRun(job, step));
        Job begun = unasked ? job.only(job.steps().subList(0, job.steps().size() - unstarted.size())) : job;
        PhaseResult result = givenUp ? PhaseResult.done() : jobs.advance(begun);
        if (!result.isDone()) {
            return result;
        }
        // Promise 9: any other command hears how a step ended, and starts none.
        if (!givenUp && unasked && !unstarted.isEmpty()) {
            return PhaseResult.failed(
                    Cause.STEP_FAILED,
                    "its recovery was cut off before " + unstarted.get(0).label()
                            + ". To begin it again: muster recover " + node.name() + " --yes");
        }
        if (!givenUp) {
            rescue.conclude(node);
            node.progress().noteRecovered();
        }
        node.log().forget(id -> true);
        if (node.isFounder() && !requireNonNull(node.progress().formation()).initialized()) {
            node.progress().beginPassAt(Stage.JOINING);
        } else if (ViaFacts.areNoted(node)) {
            node.progress().beginPassAt(Stage.MEMBER);
        } else if (givenUp) {
            node.progress().abandonFormation();
        } else {
            // It had left, so its outputs have yet to be read.
            node.progress().noteAdopted();
            node.progress().beginPassAt(Stage.JOINING);
        }
        Addresses.update(node);
        return result;
    }
}
