package muster.coordinator.engine;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.model.Cause;
import muster.coordinator.model.EvictSource;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.protocol.Message;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/** Keeps a sealed list of members and revocations on the leader nodes, and learns members from those that they bring. */
final class Rosters {
    /** The writer of a record known only from a roster. */
    static final String HEARSAY = "roster";

    /** Enough copies to outlast any quorum, however large the role. */
    static final int KEEPERS = 7;

    private static final String LABEL = "roster";
    private static final long LONG_AGO = Long.MIN_VALUE / 2;
    private static final long BUSY_GAP_MILLIS = 5_000;
    private static final int REVOKED_KEPT = 2_000;

    private final Cluster cluster;
    private final Sessions sessions;
    private Message.@Nullable KeepRoster current;
    private long builtAt = LONG_AGO;
    private boolean announcing;
    private boolean knowsMembers;

    Rosters(Cluster cluster, Sessions sessions) {
        this.cluster = cluster;
        this.sessions = sessions;
    }

    /** Has it sent at once, even by a coordinator that otherwise only listens. */
    void announce() {
        announcing = true;
        builtAt = LONG_AGO;
        cluster.rosterStale = true;
    }

    boolean isKeptBy(Node node) {
        return current != null && !cluster.rosterStale && node.rosterKept.equals(current.digest());
    }

    /** Whether a leader has brought this formation's whole member list. */
    boolean knowsMembers() {
        return knowsMembers;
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

    /** Empty if it is not ours, or is no news. */
    Optional<Roster> open(Message.@Nullable KeepRoster sealed) {
        if (sealed == null
                || (knowsMembers && current != null && current.digest().equals(sealed.digest()))) {
            return Optional.empty();
        }
        try {
            return Optional.of(cluster.sealer.openText(LABEL, sealed.sealed(), Roster.class));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    /** Members only ever get added, and revoked keys overrule them, so lists of any age can be merged in any order. */
    void merge(Roster roster) {
        Formation formation = cluster.formation;
        if (formation == null || !roster.formation().equals(formation.id())) {
            return;
        }
        knowsMembers |= !roster.partial();
        cluster.unprinted |= roster.prints() == null;
        cluster.rosterStale = true;
        requireNonNullElse(roster.evictSources(), Map.<String, EvictSource>of())
                .forEach(cluster.evictSources::putIfAbsent);
        roster.members().stream()
                .filter(member -> !cluster.revokedKeys.contains(member.key()))
                .forEach(member -> learn(member, formation));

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
        // Had the member been known, a machine that merely dialled in under its name would have been refused.
        if (holder != null
                && holder.isConnected()
                && holder.dialling == null
                && Objects.equals(holder.machineId, member.machineId())) {
            sessions.expel(holder);
            holder = cluster.byName.get(member.name());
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
                new StepLogRecord(Map.of(), member.values(), Map.of(), 0, "")));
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
        for (Node node : isFormed() ? cluster.nodes() : List.<Node>of()) {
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
                isFormed() ? requireNonNull(cluster.formation).id() : "",
                members,
                revoked,
                List.copyOf(cluster.revokedNames),
                cluster.finish.save(),
                cluster.finishSerial,
                cluster.rebuilding,
                cluster.prints(),
                Map.copyOf(cluster.evictSources));
        current = new Message.KeepRoster(Digests.of(roster), cluster.sealer.sealText(LABEL, roster));
        cluster.rosterStale = false;
        builtAt = cluster.now;
    }

    private boolean isFormed() {
        return cluster.formation != null && cluster.formation.initialized();
    }

    private boolean isKept() {
        return (isFormed() || (!cluster.revokedNames.isEmpty() && !cluster.down))
                && (announcing || cluster.goal.mode() != Goal.Mode.OBSERVE);
    }

    /** Members first. Until there are enough, leaders that have yet to join keep what was revoked. */
    private List<Node> keepers() {
        Predicate<Node> inReach = node -> node.isConnected() && !node.isGoing();
        Stream<Node> members = cluster.leaders().all.stream().filter(inReach.and(node -> node.stage.enlisted()));
        Stream<Node> others = cluster.revokedNames.isEmpty()
                ? Stream.empty()
                : cluster.leaders().all.stream().filter(inReach.and(node -> !node.stage.enlisted()));
        return Stream.concat(members, others).limit(KEEPERS).toList();
    }
}
