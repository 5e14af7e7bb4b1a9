package muster.coordinator.engine;

import java.util.Collection;
import java.util.List;
import muster.coordinator.model.Removal;
import muster.protocol.util.Durations;

/** Evicts nodes that have been silent for {@code evict_after}, unless the fault looks like the coordinator's own. */
final class Silence {
    private static final long PULSE_MILLIS = 1_000;
    private static final long AWAY_MILLIS = 5_000;

    private final Cluster cluster;
    private final Removals removals;
    /** Silence counts only from here: since when this coordinator has been awake and hearing from the majority. */
    private long trustedSince;

    private long lastPulse;
    private boolean watching;

    Silence(Cluster cluster, Removals removals) {
        this.cluster = cluster;
        this.removals = removals;
        this.trustedSince = cluster.now;
    }

    long dueAt() {
        return watching ? lastPulse + PULSE_MILLIS : Long.MAX_VALUE;
    }

    void check() {
        boolean wasWatching = watching;
        watching = cluster.converging()
                && cluster.groups.values().stream()
                        .anyMatch(group -> !group.silent.isEmpty()
                                && cluster.roleOf(group.role).evictAfterMillis() > 0);
        if (!watching || (wasWatching && cluster.now >= lastPulse && cluster.now < dueAt())) {
            return;
        }
        boolean wasAway = wasWatching && Math.abs(cluster.now - lastPulse) > AWAY_MILLIS;
        lastPulse = cluster.now;
        if (wasAway || isMostlySilent(cluster.groups.values()) || isMostlySilent(List.of(cluster.leaders()))) {
            trustedSince = cluster.now;
            return;
        }
        for (Group group : cluster.groups.values()) {
            long patience = cluster.roleOf(group.role).evictAfterMillis();
            for (Node node : patience > 0 ? List.copyOf(group.silent) : List.<Node>of()) {
                if (cluster.now - Math.max(node.silentSince, trustedSince) >= patience) {
                    cluster.audit(
                            "silent", node.name, "nothing heard for " + Durations.format(patience), "evict_after");
                    removals.begin(node, Removal.queued(Removal.Why.SILENT, false));
                }
            }
        }
    }

    private static boolean isMostlySilent(Collection<Group> groups) {
        long members = groups.stream().mapToLong(group -> group.members.size()).sum();
        long silent = groups.stream()
                .flatMap(group -> group.silent.stream())
                .filter(node -> node.stage.enlisted())
                .count();
        return silent * 2 > members;
    }
}
