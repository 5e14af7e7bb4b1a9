package muster.coordinator.engine.run;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.EvictSource;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Settle;
import muster.coordinator.plan.Step;
import muster.protocol.Membership;

/** A role that was dropped from the plan lives on, with the plan's defaults, until its nodes are removed. */
public final class Roles {
    private static final long LEAVE_TIMEOUT_MILLIS = 25_000;

    private final Outbox outbox;
    private final Map<String, EvictSource> evictSources = new TreeMap<>();
    private final Map<String, Set<String>> secretKeys = new HashMap<>();

    public Roles(ClusterRecord record, Outbox outbox) {
        this.outbox = outbox;
        evictSources.putAll(record.evictSources());
    }

    /** The keys of the outputs that today's plan calls secret. */
    public Set<String> secretKeys(String role) {
        return secretKeys.getOrDefault(role, Set.of());
    }

    public Map<String, EvictSource> evictSources() {
        return Map.copyOf(evictSources);
    }

    public boolean mayHaveHadEvictSteps(String role) {
        return evictSources.get(role) != EvictSource.NONE;
    }

    /** What this store knows is the newer. */
    public void learn(Map<String, EvictSource> theirs) {
        theirs.forEach(evictSources::putIfAbsent);
        changed();
    }

    Plan.Role named(String name, Plan plan) {
        Plan.Role role = plan.roles().get(name);
        return role != null
                ? role
                : new Plan.Role(
                        name,
                        Plan.Role.UNLIMITED,
                        Plan.Role.UNLIMITED,
                        0,
                        0,
                        null,
                        Membership.LeaveOn.POWEROFF,
                        LEAVE_TIMEOUT_MILLIS,
                        List.of(),
                        0,
                        0,
                        Settle.DEFAULT,
                        Plan.Replace.JOIN_FIRST,
                        Map.of(),
                        Map.of(),
                        evictSources.get(name) == EvictSource.TOP_LEVEL
                                ? Map.of(Phase.EVICT, plan.topLevelEvict())
                                : Map.of(),
                        Plan.Order.NONE);
    }

    void follow(Plan plan) {
        List<String> topLevel = plan.topLevelEvict().stream().map(Step::id).toList();
        secretKeys.clear();
        plan.roles().forEach((name, role) -> {
            secretKeys.put(name, plan.outputKeys(name, true));
            List<String> own = role.steps(Phase.EVICT).stream().map(Step::id).toList();
            evictSources.put(
                    name,
                    own.isEmpty() ? EvictSource.NONE : own.equals(topLevel) ? EvictSource.TOP_LEVEL : EvictSource.OWN);
        });
        changed();
    }

    private void changed() {
        outbox.outdateRoster();
        outbox.storeCluster();
    }
}
