package muster.coordinator.engine.steps;

import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;

/** Keeps a node's own copy of its membership and leave hooks up to date, which must come before any step for it. */
public interface MembershipSync {
    /** Sends it if it changed. Done means sent; the node's {@link Receipts} say when it is on disk. */
    PhaseResult sync(Node node);
}
