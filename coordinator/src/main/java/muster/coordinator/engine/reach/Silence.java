package muster.coordinator.engine.reach;

import java.util.Collection;
import java.util.List;
import muster.coordinator.engine.member.Group;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Removal;
import muster.protocol.util.Durations;

/** Evicts nodes that have been silent for {@code evict_after}, unless the fault looks like the coordinator's own. */
public final class Silence {
    private static final long PULSE_MILLIS = 1_000;
    private static final long AWAY_MILLIS = 5_000;

    private final Run run;
    private final Nodes nodes;

    /** Silence counts only from here: since when this coordinator has been awake and hearing from the majority. */
    private long trustedSince;

    private long lastPulse;
    private boolean watching;

    public Silence(Run run, Nodes nodes) {
        this.run = run;
        this.nodes = nodes;
        this.trustedSince = run.now();
    }

    public long dueAt() {
        return watching ? lastPulse + PULSE_MILLIS : Long.MAX_VALUE;
    }

    public void expire() {
        long now = run.now();
        Collection<Group> groups = nodes.groups();
        boolean wasWatching = watching;
        watching = run.isConverging()
                && groups.stream().anyMatch(group -> !group.silent().isEmpty() && patienceWith(group) > 0);
        if (!watching || (wasWatching && now >= lastPulse && now < dueAt())) {
            return;
        }
        boolean wasAway = wasWatching && Math.abs(now - lastPulse) > AWAY_MILLIS;
        lastPulse = now;
        if (wasAway || isMostlySilent(groups) || isMostlySilent(List.of(nodes.leaders()))) {
            trustedSince = now;
            return;
        }
        for (Group group : groups) {
            long patience = patienceWith(group);
            for (Node node : patience > 0 ? List.copyOf(group.silent()) : List.<Node>of()) {
                if (now - Math.max(node.contact().silentSince(), trustedSince) >= patience) {
                    run.audit("silent", node.name(), "nothing heard for " + Durations.format(patience), "evict_after");
                    node.departure().moveTo(Removal.queued(Removal.Why.SILENT, false));
                }
            }
        }
    }

    private long patienceWith(Group group) {
        return run.role(group.role()).evictAfterMillis();
    }

    private static boolean isMostlySilent(Collection<Group> groups) {
        long members =
                groups.stream().mapToLong(group -> group.members().size()).sum();
        long silent = groups.stream()
                .flatMap(group -> group.silent().stream())
                .filter(node -> node.stage().enlisted())
                .count();
        return silent * 2 > members;
    }
}
