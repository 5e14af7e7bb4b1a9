package muster.coordinator.engine.phase;

import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;

/**
 * One thing that a node goes through. It is asked again whenever the node is woken, until all phases of its stage are done,
 * so it keeps nothing of its own.
 */
interface NodePhase {
    /** Starts whatever can be started. It may instead send the node to another stage. */
    PhaseResult advance(Node node);

    default boolean appliesTo(Node node) {
        return true;
    }

    /** Sends for whatever {@link #advance} needs in order to decide. Until this is done, the node is left as it is. */
    default PhaseResult prepare(Node node) {
        return PhaseResult.done();
    }

    /** Called once, as the node leaves the stage with all its phases done. */
    default void conclude(Node node) {}
}
