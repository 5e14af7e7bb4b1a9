package muster.coordinator.engine.run;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Authorities;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.LinkState;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Roster;

/** The next {@link Decision}, as it gathers. */
public final class Outbox {

    private final List<String> revokedKeys = new ArrayList<>();
    private final List<AuditEvent> events = new ArrayList<>();
    private final List<Effect> effects = new ArrayList<>();
    private boolean clusterChanged = true;
    private boolean rosterStale = true;
    private Optional<Authorities> authorities = Optional.empty();
    private long turn;

    /** Counts decisions. The engine hears nothing new within one. */
    public long turn() {
        return turn;
    }

    public void emit(Effect effect) {
        effects.add(effect);
    }

    public void audit(AuditEvent event) {
        events.add(event);
    }

    /** For whoever owns a part of the {@link ClusterRecord}. */
    public void storeCluster() {
        clusterChanged = true;
    }

    /** The members keep them, and the cluster's record repeats them for commands that read only that. */
    public void noteAuthorities(Optional<Authorities> now) {
        clusterChanged |= !now.equals(authorities);
        authorities = now;
    }

    /** For whoever owns a part of the {@link Roster}. */
    public void outdateRoster() {
        rosterStale = true;
    }

    public boolean isRosterStale() {
        return rosterStale;
    }

    public void rosterBuilt() {
        rosterStale = false;
    }

    public Decision take(
            Supplier<ClusterRecord> cluster, List<NodeRecord> nodes, List<String> deleted, List<LinkState> links) {
        Decision decision = new Decision(
                clusterChanged ? cluster.get() : null,
                nodes,
                deleted,
                List.copyOf(revokedKeys),
                List.copyOf(events),
                withoutSupersededDials(),
                links);
        clusterChanged = false;
        turn++;
        Stream.of(revokedKeys, events, effects).forEach(Collection::clear);
        return decision;
    }

    /** An address that was given up within the turn is never called. */
    private List<Effect> withoutSupersededDials() {
        Map<String, Integer> last = new HashMap<>();
        for (int index = 0; index < effects.size(); index++) {
            if (effects.get(index) instanceof Effect.Dial dial) {
                last.put(dial.node(), index);
            }
        }
        return IntStream.range(0, effects.size())
                .filter(index -> !(effects.get(index) instanceof Effect.Dial dial)
                        || last.getOrDefault(dial.node(), index) == index)
                .mapToObj(effects::get)
                .toList();
    }

    void storeRevoked(String key) {
        revokedKeys.add(key);
    }
}
