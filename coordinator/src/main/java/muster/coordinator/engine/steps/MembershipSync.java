package muster.coordinator.engine.steps;

import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.state.Receipts;

/** Keeps a node's own copy of its membership and leave hooks up to date, which must come before any step for it. */
public interface MembershipSync {
    /** Sends it if it changed. Done means sent; the node's {@link Receipts} say when it is on disk. */
    PhaseResult sync(Node node);
}
