package muster.coordinator.engine.phase;

import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;

/** A node at work on its own steps. */
final class Working {
    private Working() {}

    static Job on(Phase phase, Node node) {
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
