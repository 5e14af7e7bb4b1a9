package muster.coordinator.engine.phase;

import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;

/** The jobs that a node runs itself, and the state that it shows meanwhile. */
final class OwnJobs {
    private OwnJobs() {}

    static Job of(Phase phase, Node node) {
        return Job.own(phase, node, stateOf(node));
    }

    static NodeState stateOf(Node node) {
        if (node.stage() == Stage.SETUP) {
            return NodeState.SETUP;
        }
        return node.stage().changing()
                ? NodeState.CONFIGURING
                : node.isFounder() ? NodeState.INITIALIZING : NodeState.JOINING;
    }
}
