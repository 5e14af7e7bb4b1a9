package muster.coordinator.engine;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Delivery;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Roster;

/** What was revoked: whether this store knows it yet, and whether the leaders would tell a new one. */
public final class Revocations {
    private final Cluster cluster;
    private final Sessions sessions;
    private final Rosters rosters;

    Revocations(Cluster cluster, Sessions sessions, Rosters rosters) {
        this.cluster = cluster;
        this.sessions = sessions;
        this.rosters = rosters;
    }

    static Resolver.Blocked unknown(Cluster cluster) {
        String leader = cluster.plan().leader();
        return cluster.leadersTried
                ? new Resolver.Blocked(
                        Cause.LEADERS,
                        "this store is new, so it waits to learn what was revoked from each " + leader,
                        false)
                : new Resolver.Blocked(Cause.PREPARING, "trying to reach every " + leader + " first", false);
    }

    void revoke(String name, String by) {
        cluster.revokedNames.add(name);
        cluster.saveRecord();
        cluster.audit("revoked", "", name, by);
        expelHolders();
        rosters.announce();
    }

    /** From any roster, whoever brings it and whatever it formed: it is sealed, and nothing is ever unrevoked. */
    void learnFrom(Roster roster) {
        for (String key : roster.revokedKeys()) {
            cluster.revoke(key);
            Node evicted = cluster.byKey.get(key);
            if (evicted != null) {
                evicted.removal = Removal.queued(Removal.Why.REMOVED, true).at(Removal.Step.GONE, List.of());
                cluster.touch(evicted);
                cluster.wake(Cluster.Topic.HELPER);
            }
        }
        boolean news = cluster.revokedNames.addAll(roster.revokedNames());
        if (cluster.secrecy.merge(roster.prints()) || news) {
            cluster.rosterStale = true;
            cluster.saveRecord();
        }
        if (news) {
            expelHolders();
        }
    }

    /** Only members outlast their token. */
    private void expelHolders() {
        for (Node node : cluster.nodes()) {
            if (!node.stage.enlisted() && node.token != null && cluster.revokedNames.contains("token/" + node.token)) {
                sessions.expel(node);
            }
        }
    }

    void review() {
        if (cluster.knowsRevocations()) {
            return;
        }
        boolean tried = cluster.leadersTried || cluster.leaders().unprobed.isEmpty();
        boolean rebuilt = cluster.rebuilding && tried && (allAreHeard() || mostAreHeard());
        if (rebuilt || tried != cluster.leadersTried) {
            cluster.leadersTried = tried;
            cluster.rebuilding &= !rebuilt;
            cluster.rosterStale |= rebuilt;
            cluster.saveRecord();
            cluster.nodes().forEach(cluster::wake);
        }
    }

    Delivery delivery() {
        boolean formed = cluster.formation != null && cluster.formation.initialized() && !cluster.rebuilding;
        Map<Boolean, List<String>> byReceipt = (formed ? members() : awaited())
                .filter(node -> !cluster.down)
                .limit(Rosters.KEEPERS)
                .collect(Collectors.partitioningBy(
                        rosters::isKeptBy, Collectors.mapping(node -> node.name, Collectors.toList())));
        List<String> reached = requireNonNull(byReceipt.get(true));
        List<String> missed = requireNonNull(byReceipt.get(false));
        return new Delivery(reached, missed, reached.size() > missed.size());
    }

    /** If there is a cluster, blank machines do not speak for it. */
    private boolean allAreHeard() {
        long leaders = awaited().count();
        return leaders > 0
                && leaders + cluster.leaders().departing.size()
                        >= cluster.plan().leaderRole().count()
                && awaited().allMatch(Node::wasHeard)
                && (cluster.formation == null || members().anyMatch(Node::wasHeard));
    }

    /**
     * A revocation is safe once most members keep it or, before there are any, most leaders; so a majority of both has a
     * copy. A leader that was evicted may still bring a roster from before, so where leaders are listed, one of those
     * must be among the members heard.
     */
    private boolean mostAreHeard() {
        return rosters.knowsMembers()
                && isMostlyHeard(members())
                && isMostlyHeard(awaited())
                && (awaited().noneMatch(node -> node.listed)
                        || members().anyMatch(node -> node.listed && node.wasHeard()));
    }

    private static boolean isMostlyHeard(Stream<Node> leaders) {
        List<Node> keepers = leaders.limit(Rosters.KEEPERS).toList();
        return keepers.stream().filter(Node::wasHeard).count() * 2 > keepers.size();
    }

    private Stream<Node> awaited() {
        return cluster.leaders().all.stream()
                .filter(node -> node.removal == null && (node.listed || !node.key.isEmpty()));
    }

    private Stream<Node> members() {
        return cluster.leaders().all.stream()
                .filter(node -> node.stage.enlisted() && !cluster.revokedKeys.contains(node.key));
    }
}
