package muster.coordinator.engine.member;

import static java.util.Collections.unmodifiableSet;

import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** One index of nodes, in the order that they entered it unless it is given another. Only this package changes it. */
final class NodeSet {
    private final Set<Node> nodes = new LinkedHashSet<>();
    private final @Nullable Set<Node> sorted;
    private final Set<Node> view;

    NodeSet() {
        sorted = null;
        view = unmodifiableSet(nodes);
    }

    /** Most updates change nothing, and those must not cost a search of the sorted set. */
    NodeSet(Comparator<Node> order) {
        sorted = new TreeSet<>(order);
        view = unmodifiableSet(sorted);
    }

    Set<Node> view() {
        return view;
    }

    /** Returns whether that changed it. */
    boolean keep(Node node, boolean belongs) {
        boolean changed = belongs ? nodes.add(node) : nodes.remove(node);
        return changed && (sorted == null || (belongs ? sorted.add(node) : sorted.remove(node)));
    }
}
