package muster.coordinator.engine.steps;

import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;

/**
 * Why a value is not to be had, yet or at all.
 *
 * @param notMadeYet it would have come from a step of the node that has not run
 */
public record Obstacle(Cause cause, String reason, boolean notMadeYet) {
    static Obstacle of(Cause cause, String reason) {
        return new Obstacle(cause, reason, false);
    }

    public static Obstacle unknownRevocations(Cluster cluster) {
        String leader = cluster.plan().leader();
        return cluster.revoked().wereLeadersTried()
                ? of(Cause.LEADERS, "this store is new, so it waits to learn what was revoked from each " + leader)
                : of(Cause.PREPARING, "trying to reach every " + leader + " first");
    }

    public PhaseResult resultFor(NodeState shownAs) {
        if (cause == Cause.BAD_INPUT) {
            return PhaseResult.failed(cause, reason);
        }
        boolean onOthers = (cause == Cause.ADDRESSES || cause == Cause.OUTPUTS || cause == Cause.LEADERS)
                && shownAs != NodeState.LEAVING;
        return PhaseResult.waiting(onOthers ? NodeState.WAITING : shownAs, cause, reason);
    }
}
