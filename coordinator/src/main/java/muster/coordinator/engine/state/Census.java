package muster.coordinator.engine.state;

import static java.util.Objects.requireNonNull;

import java.util.EnumMap;
import java.util.Map;
import java.util.Set;
import muster.coordinator.model.Cause;

/** The nodes of all roles, indexed by how they stand, so that no event needs to scan them. */
public final class Census {
    private final NodeSet unready = new NodeSet();
    private final NodeSet unsaved = new NodeSet();
    private final NodeSet going = new NodeSet();
    private final Map<Cause.Sort, NodeSet> bySort = new EnumMap<>(Cause.Sort.class);

    Census() {
        for (Cause.Sort sort : Cause.Sort.values()) {
            bySort.put(sort, new NodeSet());
        }
    }

    /** Leaving or gone, and not yet out. */
    public Set<Node> going() {
        return going.view();
    }

    /** Of the nodes that are expected or departing. */
    public boolean isAny(Cause.Sort sort) {
        return !requireNonNull(bySort.get(sort)).view().isEmpty();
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
        bySort.forEach((sort, nodes) ->
                nodes.keep(node, counts && node.result().cause().sort() == sort));
        return going.keep(node, present && node.isGoing());
    }
}
