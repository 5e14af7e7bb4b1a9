package muster.coordinator.model;

import static java.util.Objects.requireNonNullElse;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;

/**
 * What the engine has decided so far, for any thread to read. It is kept up from each {@link Decision} before that is
 * stored, so it answers even while the engine's thread waits for the store.
 */
public final class Published {
    /** The records, and the links by the id of a node's record. */
    public record View(Snapshot snapshot, Map<String, LinkState> links) {}

    private static final Comparator<NodeRecord> BY_ROLE_AND_NAME = Comparator.comparing(NodeRecord::role)
            .thenComparing(NodeRecord::name)
            .thenComparing(node -> node.former() ? node.key() : "");

    private final Map<String, NodeRecord> byId = new HashMap<>();
    private final Set<NodeRecord> inOrder = new TreeSet<>(BY_ROLE_AND_NAME);
    private final Map<String, LinkState> links = new HashMap<>();
    private final List<String> revokedKeys;
    private ClusterRecord cluster;
    private Goal goal;
    private boolean knowsRevocations;
    private long decidedAt;

    public Published(Snapshot first, Goal goal) {
        this.cluster = first.cluster();
        this.goal = goal;
        revokedKeys = new ArrayList<>(first.revokedKeys());
        first.nodes().forEach(this::put);
    }

    public synchronized void follow(Decision decision, Goal currentGoal, boolean revocationsKnown, long now) {
        cluster = requireNonNullElse(decision.cluster(), cluster);
        goal = currentGoal;
        knowsRevocations = revocationsKnown;
        decidedAt = now;
        decision.deleted().forEach(id -> {
            remove(id);
            links.remove(id);
        });
        decision.nodes().forEach(this::put);
        decision.links().forEach(link -> links.put(link.id(), link));
        revokedKeys.addAll(decision.revokedKeys());
    }

    public synchronized Snapshot snapshot() {
        return new Snapshot(
                cluster,
                inOrder.stream()
                        .map(node -> node.connected() ? node.seenAt(decidedAt) : node)
                        .toList(),
                List.copyOf(revokedKeys));
    }

    public synchronized View view() {
        return new View(snapshot(), Map.copyOf(links));
    }

    public synchronized Goal goal() {
        return goal;
    }

    public synchronized boolean knowsRevocations() {
        return knowsRevocations;
    }

    /** Why no progress is allowed, or empty. */
    public synchronized String refusal() {
        return cluster.refusal();
    }

    /** The name is {@code token/NAME} or {@code viewer/NAME}. */
    public synchronized boolean isRevoked(String name) {
        return cluster.revokedNames().contains(name);
    }

    public synchronized Optional<Long> sessionOf(String handle) {
        return node(handle).map(node -> links.get(node.id())).map(LinkState::session);
    }

    public synchronized Optional<NodeRecord> node(String handle) {
        return Optional.ofNullable(byId.get(NodeRecord.idOf(handle, "", false)))
                .or(() -> inOrder.stream()
                        .filter(node -> node.handle().equals(handle))
                        .max(Comparator.comparing(NodeRecord::connected)));
    }

    private void put(NodeRecord node) {
        remove(node.id());
        byId.put(node.id(), node);
        inOrder.add(node);
    }

    private void remove(String id) {
        Optional.ofNullable(byId.remove(id)).ifPresent(inOrder::remove);
    }
}
