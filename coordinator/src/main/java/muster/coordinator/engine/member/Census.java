package muster.coordinator.engine.member;

import java.util.Set;
import muster.coordinator.engine.run.PhaseResult;

/** The nodes of all roles, indexed by how they stand, so that no event needs to scan them. */
public final class Census {
    private final NodeSet unready = new NodeSet();
    private final NodeSet unsaved = new NodeSet();
    private final NodeSet going = new NodeSet();
    private final NodeSet working = new NodeSet();
    private final NodeSet refused = new NodeSet();
    private final NodeSet stuck = new NodeSet();

    /** Leaving or gone, and not yet out. */
    public Set<Node> going() {
        return going.view();
    }

    /** Like the next two, this goes by the nodes that are expected or departing. */
    public boolean isAnyWorking() {
        return !working.view().isEmpty();
    }

    public boolean isAnyRefused() {
        return !refused.view().isEmpty();
    }

    /** Failed, or in need of an operator. */
    public boolean isAnyStuck() {
        return !stuck.view().isEmpty();
    }

    /** Every connected node has its latest membership and authorities on disk. */
    public boolean areAllSaved() {
        return unsaved.view().isEmpty();
    }

    Set<Node> unready() {
        return unready.view();
    }

    /** Returns whether it may now be another node's turn to go. */
    boolean index(Node node, boolean present) {
        boolean expected = present && node.isExpected();
        boolean counts = expected || (present && node.removal() != null);
        unready.keep(node, expected && !node.result().isDone());
        unsaved.keep(
                node,
                present
                        && node.isConnected()
                        && !(node.receipts().hasLatestMembership()
                                && node.receipts().hasLatestTrust()));
        PhaseResult result = node.result();
        working.keep(node, counts && result.isWorking());
        refused.keep(node, counts && result.isRefusal());
        stuck.keep(node, counts && (result.is(PhaseResult.Kind.FAILED) || result.is(PhaseResult.Kind.BLOCKED)));
        return going.keep(node, present && node.isGoing());
    }
}
