package muster.coordinator.engine.state;

import java.util.EnumMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;

/** The nodes to look at next. The rest wait on a topic, so that an event wakes only those that it concerns. */
public final class Agenda {
    /** What a waiting node is woken by. */
    public enum Topic {
        FORMATION,
        HELPER,
        REMOVAL,
        LOOKUP
    }

    private final Set<Node> due = new LinkedHashSet<>();
    private final Map<Topic, Set<Node>> waiting = new EnumMap<>(Topic.class);

    public boolean isEmpty() {
        return due.isEmpty();
    }

    public Node takeNext() {
        Node node = due.iterator().next();
        due.remove(node);
        return node;
    }

    public void await(Topic topic, Node node) {
        waiting.computeIfAbsent(topic, unused -> new LinkedHashSet<>()).add(node);
    }

    public void wake(Topic topic) {
        Set<Node> woken = waiting.remove(topic);
        if (woken != null) {
            woken.forEach(this::wake);
        }
    }

    public void wake(Node node) {
        if (node.isHeld()) {
            due.add(node);
        }
    }

    void forget(Node node) {
        due.remove(node);
    }
}
