package muster.coordinator.engine.phase;

import java.util.Optional;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.quorum.Action;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.Permit;
import muster.coordinator.plan.Phase;

/** Runs the steps whose inputs have changed. */
record Configure(Jobs jobs, RoleOrder order, Poll poll) implements NodePhase {
    static Job jobFor(Node node) {
        return Job.delegated(Phase.CONFIGURE, node.rules().changes(), node, node);
    }

    @Override
    public PhaseResult advance(Node node) {
        Permit permit = poll.permit(Action.CHANGE, node);
        // A change that has to wait may be set aside, and its steps forgotten. So an unknown outcome comes first.
        Optional<PhaseResult> cutOff = jobs.unknownOutcomeIn(jobFor(node));
        if (cutOff.isPresent()) {
            return cutOff.get();
        }
        PhaseResult result = jobs.advance(order.stepsAhead(node), permit);
        result = result.isDone() ? order.awaitRest(node) : result;
        result = result.isDone() ? jobs.advance(jobFor(node), permit) : result;
        // Those that it waits for may need its slot, so what has run is one change, and the rest will be another.
        boolean yields = result.is(PhaseResult.Kind.AWAITS_STEPS)
                && node.rules().limitsChanges()
                && !node.log().isAnyRunning();
        return yields ? PhaseResult.done() : result;
    }
}
