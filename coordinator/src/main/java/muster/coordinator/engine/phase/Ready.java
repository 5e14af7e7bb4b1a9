package muster.coordinator.engine.phase;

import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;

/** Checks a node that has joined or changed. After that it is a member at rest, whose steps need no longer be kept. */
record Ready(Jobs jobs, Helpers helpers) implements NodePhase {
    @Override
    public PhaseResult advance(Node node) {
        String why = node.log().pass() > 0 ? "to check the node after a change" : "to check the new member";
        return jobs.advance(OwnJobs.of(Phase.READY, node).because(why));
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
