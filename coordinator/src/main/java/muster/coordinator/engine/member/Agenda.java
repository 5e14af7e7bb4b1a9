package muster.coordinator.engine.member;

import java.util.EnumMap;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/** The nodes to look at next. The rest wait on a topic, so that an event wakes only those that it concerns. */
public final class Agenda {
    /** What a waiting node is woken by. */
    public enum Topic {
        FORMATION,
        HELPER,
        REMOVAL,
        LOOKUP,
        /** Answers of the formed system may be out of date. */
        HEALTH,
        /** Something that the gate goes by has changed. */
        VOTERS,
        /** Something has become of a machine that has yet to join. */
        SUCCESSOR,
        /** A role has ended its changes. */
        ORDER,
        /** The outputs of a whole role have changed. */
        OUTPUTS,
        /** Every leader in reach has this version's agent. */
        UPGRADES
    }

    private final Set<Node> due = new LinkedHashSet<>();
    private final Map<Topic, Set<Node>> waiting = new EnumMap<>(Topic.class);

    private final Map<Node, Long> alarms = new HashMap<>();
    private final NavigableMap<Long, Set<Node>> alarmsByTime = new TreeMap<>();

    public boolean isEmpty() {
        return due.isEmpty();
    }

    public List<Node> due() {
        return List.copyOf(due);
    }

    public Node takeNext() {
        Node node = due.iterator().next();
        due.remove(node);
        return node;
    }

    public void await(Topic topic, Node node) {
        waiting.computeIfAbsent(topic, unused -> new LinkedHashSet<>()).add(node);
    }

    public boolean isAwaiting(Topic topic, Node node) {
        return waiting.getOrDefault(topic, Set.of()).contains(node);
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

    /** A node has one alarm, the earliest, so it sets any later one again when it is woken. */
    public void wakeAt(long time, Node node) {
        if (time < alarms.getOrDefault(node, Long.MAX_VALUE)) {
            dropAlarm(node);
            alarms.put(node, time);
            alarmsByTime.computeIfAbsent(time, unused -> new LinkedHashSet<>()).add(node);
        }
    }

    public long nextAlarm() {
        return alarmsByTime.isEmpty() ? Long.MAX_VALUE : alarmsByTime.firstKey();
    }

    public void ring(long now) {
        while (nextAlarm() <= now) {
            for (Node node : alarmsByTime.pollFirstEntry().getValue()) {
                alarms.remove(node);
                wake(node);
            }
        }
    }

    void forget(Node node) {
        due.remove(node);
        dropAlarm(node);
    }

    private void dropAlarm(Node node) {
        Optional.ofNullable(alarms.remove(node))
                .ifPresent(time -> alarmsByTime.computeIfPresent(
                        time, (unused, nodes) -> nodes.remove(node) && nodes.isEmpty() ? null : nodes));
    }
}
