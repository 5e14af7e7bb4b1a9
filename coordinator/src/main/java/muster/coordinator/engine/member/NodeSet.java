package muster.coordinator.engine.member;

import static java.util.Collections.unmodifiableSet;

import java.util.LinkedHashSet;
import java.util.Set;

/** One index of nodes, in the order that they entered it. Only this package changes it. */
final class NodeSet {
    private final Set<Node> nodes;
    private final Set<Node> view;

    NodeSet() {
        this(new LinkedHashSet<>());
    }

    NodeSet(Set<Node> nodes) {
        this.nodes = nodes;
        this.view = unmodifiableSet(nodes);
    }

    Set<Node> view() {
        return view;
    }

    /** Returns whether that changed it. */
    boolean keep(Node node, boolean belongs) {
        return belongs ? nodes.add(node) : nodes.remove(node);
    }
}
