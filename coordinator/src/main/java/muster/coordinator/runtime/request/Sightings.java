package muster.coordinator.runtime.request;

import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Snapshot;

/** What a command that looks again and again, as {@code ui} does, has seen of the nodes. It writes to no store, which therefore knows less. */
final class Sightings {
    private final Map<String, Long> lastSeen = new ConcurrentHashMap<>();
    private final Set<String> missing = ConcurrentHashMap.newKeySet();

    void note(Snapshot found, long now) {
        for (NodeRecord node : found.nodes()) {
            if (node.connected()) {
                lastSeen.put(node.key(), now);
                missing.remove(node.key());
            } else if (node.status().cause() != Cause.CONNECTING) {
                missing.add(node.key());
            }
        }
    }

    NodeRecord updated(NodeRecord stored) {
        long seen = lastSeen.getOrDefault(stored.key(), 0L);
        return seen > stored.lastSeen() ? stored.seenAt(seen) : stored;
    }

    /** For a store that another coordinator is at work on. */
    NodeRecord asLastKnown(NodeRecord stored) {
        return missing.contains(stored.key()) && !stored.connected() ? updated(stored) : stored.asLastKnown();
    }
}
