package muster.coordinator.engine;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.coordinator.state.Cause;
import muster.coordinator.state.Formation;
import muster.coordinator.state.Ledger;
import muster.coordinator.state.Progress;
import muster.coordinator.state.Removal;
import muster.coordinator.state.Roster;
import muster.coordinator.state.Stage;
import muster.coordinator.state.Value;
import muster.protocol.Message;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/** Keeps a sealed member list on the leader nodes, and learns from the lists that they bring. */
final class Rosters {
    /** The writer of a record known only from a roster. */
    static final String HEARSAY = "roster";

    private static final String LABEL = "roster";
    private static final long BUSY_GAP_MILLIS = 5_000;
    private static final int REVOKED_KEPT = 2_000;

    private final Cluster cluster;
    private Message.@Nullable KeepRoster current;
    private long builtAt = Long.MIN_VALUE / 2;

    Rosters(Cluster cluster) {
        this.cluster = cluster;
    }

    /** Building one costs a scan, so in a rush of joins it is put off. */
    long dueAt() {
        if (!cluster.rosterStale || !isKept()) {
            return Long.MAX_VALUE;
        }
        return builtAt
                + (cluster.sorted(Cause.Sort.WORKING).isEmpty() ? cluster.byKey.size() / 100 * 10L : BUSY_GAP_MILLIS);
    }

    void publish() {
        if (cluster.now >= dueAt()) {
            build();
        }
        if (current != null && isKept() && !cluster.rosterStale) {
            for (Node keeper : keepers()) {
                if (!keeper.rosterSent.equals(current.digest())) {
                    keeper.rosterSent = current.digest();
                    cluster.send(keeper, current);
                }
            }
        }
    }

    boolean isSettled() {
        return !isKept()
                || (!cluster.rosterStale
                        && keepers().stream().allMatch(keeper -> keeper.rosterKept.equals(keeper.rosterSent)));
    }

    /** Members and revoked keys only ever get added, so lists of any age can be merged in any order. */
    void merge(Message.KeepRoster sealed) {
        Formation formation = cluster.formation;
        if (formation == null || (current != null && current.digest().equals(sealed.digest()))) {
            return;
        }
        Roster roster;
        try {
            roster = cluster.sealer.openText(LABEL, sealed.sealed(), Roster.class);
        } catch (IOException e) {
            return;
        }
        if (!roster.formation().equals(formation.id())) {
            return;
        }
        for (String key : roster.revokedKeys()) {
            cluster.revoke(key);
            Node evicted = cluster.byKey.get(key);
            if (evicted != null) {
                evicted.removal = Removal.queued(Removal.Why.REMOVED, true).at(Removal.Step.GONE, List.of());
                cluster.touch(evicted);
            }
        }
        roster.members().stream()
                .filter(member -> !cluster.revokedKeys.contains(member.key()))
                .forEach(member -> learn(member, formation));
        cluster.revokedNames.addAll(roster.revokedNames());
        if (roster.finishSerial() > cluster.finishSerial) {
            cluster.finish.load(roster.finish());
            cluster.finishSerial = roster.finishSerial();
            cluster.hide(cluster.finish.values.values());
        }
        cluster.saveRecord();
    }

    private void learn(Roster.Member member, Formation formation) {
        Node holder = cluster.byName.get(member.name());
        if (cluster.byKey.containsKey(member.key()) || (holder != null && holder.stage.enlisted())) {
            return;
        }
        Node node = new Node(member.name(), member.role());
        node.key = member.key();
        node.address = member.address();
        node.listing = member.listing();
        node.machineId = member.machineId();
        node.silentSince = cluster.now;
        node.probed = true;
        node.load(new Progress(
                0,
                HEARSAY,
                Stage.MEMBER,
                new Formation(formation.id(), formation.founder(), formation.founderKey(), true, Map.of()),
                0,
                new Ledger(Map.of(), member.values(), Map.of(), 0, "")));
        cluster.hide(member.values().values());
        // A machine that never joined and is out of reach may be the older of the two.
        if (holder != null && holder.isConnected()) {
            node.former = true;
            node.removal = Removal.queued(Removal.Why.REPLACED, false).at(Removal.Step.GONE, List.of());
        } else if (holder != null) {
            node.listing = holder.listed ? holder.listing : member.listing();
            node.listed = holder.listed;
            node.dialling = holder.dialling;
            node.probed = holder.probed;
            node.trouble = holder.trouble;
            node.status = holder.status;
            cluster.drop(holder);
        }
        cluster.add(node);
    }

    private void build() {
        List<Roster.Member> members = new ArrayList<>();
        for (Node node : cluster.nodes()) {
            if (node.stage.enlisted()) {
                Map<String, Value> values = new TreeMap<>(node.book.values);
                Set<String> needed = cluster.roleOf(node.role).steps(Phase.EVICT).stream()
                        .flatMap(Step::references)
                        .map(reference -> reference.scope() == Reference.Scope.PEER
                                ? "node." + reference.name()
                                : reference.key())
                        .collect(Collectors.toSet());
                values.keySet().retainAll(needed);
                members.add(new Roster.Member(
                        node.name, node.role, node.key, node.address, node.listing, node.machineId, values));
            }
        }
        List<String> revoked = cluster.revokedKeys.stream()
                .skip(Math.max(0, cluster.revokedKeys.size() - REVOKED_KEPT))
                .sorted()
                .toList();
        Roster roster = new Roster(
                requireNonNull(cluster.formation).id(),
                members,
                revoked,
                List.copyOf(cluster.revokedNames),
                cluster.finish.save(),
                cluster.finishSerial);
        current = new Message.KeepRoster(Digests.of(roster), cluster.sealer.sealText(LABEL, roster));
        cluster.rosterStale = false;
        builtAt = cluster.now;
    }

    private boolean isKept() {
        return cluster.formation != null && cluster.formation.initialized() && cluster.goal.mode() != Goal.Mode.OBSERVE;
    }

    /** Enough copies to outlast any quorum, however large the role. */
    private List<Node> keepers() {
        return cluster.leaders().all.stream()
                .filter(node -> node.isConnected() && node.stage.enlisted() && !node.isGoing())
                .limit(7)
                .toList();
    }
}
