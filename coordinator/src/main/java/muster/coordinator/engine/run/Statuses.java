package muster.coordinator.engine.run;

import muster.coordinator.model.NodeState;
import muster.coordinator.model.Status;

/** A result as it is stored and shown. */
public final class Statuses {
    private Statuses() {}

    /** The store holds a result in the form of a status, so a new process starts from that. */
    public static PhaseResult resultOf(Status stored) {
        return stored.equals(Status.READY)
                ? PhaseResult.done()
                : PhaseResult.labelled(stored.cause(), stored.reason(), stored.state() == NodeState.FAILED)
                        .at(
                                stored.step() == null
                                        ? null
                                        : new PhaseResult.AtStep(
                                                stored.step(), stored.position(), stored.attempt(), stored.tail()));
    }

    /** For the cluster's own steps. */
    public static Status statusOf(PhaseResult result) {
        return statusOf(result, result.isWorking() ? NodeState.CONFIGURING : NodeState.WAITING);
    }

    public static Status statusOf(PhaseResult result, NodeState underWay) {
        NodeState state = result.isDone() ? NodeState.READY : result.hasFailed() ? NodeState.FAILED : underWay;
        PhaseResult.AtStep step = result.step();
        return step == null
                ? Status.of(state, result.cause(), result.reason())
                : new Status(
                        state,
                        result.cause(),
                        result.reason(),
                        step.label(),
                        step.position(),
                        step.attempt(),
                        step.tail());
    }
}
