package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import muster.coordinator.engine.membership.Rescue;
import muster.coordinator.engine.session.Addresses;
import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;

/** The survivor becomes a cluster of one. A recovery that failed is not tried again unasked: the next run drops it. */
record Recover(Jobs jobs, Repeats repeats, Rescue rescue) implements NodePhase {
    @Override
    public PhaseResult advance(Node node) {
        Job job = Job.own(Phase.RECOVER, node, NodeState.CONFIGURING).because("a recovery was begun");
        boolean givenUp =
                job.steps().isEmpty() || job.steps().stream().anyMatch(step -> repeats.failedInAnEarlierRun(job, step));
        PhaseResult result = givenUp ? PhaseResult.done() : jobs.advance(job);
        if (!result.isDone()) {
            return result;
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
