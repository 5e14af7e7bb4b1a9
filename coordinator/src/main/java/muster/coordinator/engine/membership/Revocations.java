package muster.coordinator.engine.membership;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.recovery.RosterRecovery;
import muster.coordinator.engine.recovery.Rosters;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.Revoked;
import muster.coordinator.model.Delivery;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Roster;

/** What was revoked: whether this store knows it yet, and whether the leaders would tell a new one. */
public final class Revocations {
    private final Cluster cluster;
    private final Formations formations;
    private final Rosters rosters;
    private final RosterRecovery recovery;
    private final Revoked revoked;

    public Revocations(Cluster cluster, Formations formations, Rosters rosters, RosterRecovery recovery) {
        this.cluster = cluster;
        this.formations = formations;
        this.rosters = rosters;
        this.recovery = recovery;
        revoked = cluster.revoked();
    }

    public void revoke(String name, String by) {
        revoked.addNames(List.of(name));
        // Even a repeat is written, which only the lock's holder can do.
        cluster.outbox().storeCluster();
        cluster.audit("revoked", "", name, by);
        expelHolders();
        rosters.announce();
    }

    /** Notes when enough leaders have been heard, and wakes whoever waits for that. */
    public void review() {
        boolean firstTried = !revoked.wereLeadersTried()
                && cluster.leaders().untried().isEmpty()
                && cluster.scouts().haveAllTried();
        if (firstTried) {
            revoked.noteLeadersTried();
        }
        boolean rebuilt = revoked.isRebuilding() && revoked.wereLeadersTried() && (allAreHeard() || mostAreHeard());
        if (rebuilt) {
            revoked.noteRebuilt();
        }
        if (firstTried || rebuilt) {
            cluster.nodes().wakeAll();
        }
    }

    public Delivery delivery() {
        boolean formed = formations.formed().isPresent() && !revoked.isRebuilding();
        Map<Boolean, List<String>> byReceipt = (formed ? members() : awaited())
                .filter(node -> !formations.isDown())
                .limit(Rosters.KEEPERS)
                .collect(Collectors.partitioningBy(
                        rosters::isKeptBy, Collectors.mapping(Node::name, Collectors.toList())));
        List<String> reached = requireNonNull(byReceipt.get(true));
        List<String> missed = requireNonNull(byReceipt.get(false));
        return new Delivery(reached, missed, reached.size() > missed.size());
    }

    /** From any roster, whoever brings it and whatever it formed: it is sealed, and nothing is ever unrevoked. */
    void learnFrom(Roster roster) {
        for (String key : roster.revokedKeys()) {
            revoked.addKey(key);
            Node evicted = cluster.nodes().withKey(key);
            if (evicted != null) {
                evicted.departure()
                        .moveTo(Removal.queued(Removal.Why.REMOVED, true).at(Removal.Step.EVICT, List.of()));
            }
        }
        cluster.secrets().learn(roster.prints());
        if (revoked.addCertificates(roster.revokedCertificates(), cluster.now())) {
            cluster.nodes().wakeAll();
        }
        if (revoked.addNames(roster.revokedNames())) {
            expelHolders();
        }
    }

    /** Only members outlast their token. */
    private void expelHolders() {
        for (Node node : cluster.nodes().all()) {
            if (!node.stage().enlisted()
                    && node.machine().token() != null
                    && revoked.hasToken(node.machine().token())) {
                cluster.nodes().expel(node);
            }
        }
    }

    /** If there is a cluster, blank machines do not speak for it. */
    private boolean allAreHeard() {
        long leaders = awaited().count();
        // If every listed leader says that it left, each has still brought what it keeps.
        boolean allLeft = leaders == 0
                && cluster.leaders().all().stream().anyMatch(Node::isListed)
                && cluster.leaders().all().stream()
                        .filter(Node::isListed)
                        .allMatch(node -> wasHeard(node)
                                && node.removal() != null
                                && node.removal().why() == Removal.Why.LEFT);
        return (leaders > 0 || allLeft)
                && leaders + cluster.leaders().departing().size()
                        >= cluster.plan().leaderRole().count()
                && awaited().allMatch(Revocations::wasHeard)
                && (formations.current() == null || members().anyMatch(Revocations::wasHeard));
    }

    /**
     * A revocation is safe once most members keep it or, before there are any, most leaders; so a majority of both has a
     * copy. A leader that was evicted may still bring a roster from before, so where leaders are listed, one of those
     * must be among the members heard.
     */
    private boolean mostAreHeard() {
        return recovery.knowsMembers()
                && isMostlyHeard(members())
                && isMostlyHeard(awaited())
                && (awaited().noneMatch(Node::isListed)
                        || members().anyMatch(node -> node.isListed() && wasHeard(node)));
    }

    private static boolean isMostlyHeard(Stream<Node> leaders) {
        List<Node> keepers = leaders.limit(Rosters.KEEPERS).toList();
        return keepers.stream().filter(Revocations::wasHeard).count() * 2 > keepers.size();
    }

    private static boolean wasHeard(Node node) {
        return node.contact().wasHeard();
    }

    private Stream<Node> awaited() {
        return cluster.leaders().all().stream()
                .filter(node -> node.removal() == null && (node.isListed() || node.isEnrolled()));
    }

    private Stream<Node> members() {
        return cluster.leaders().all().stream()
                .filter(node -> node.stage().enlisted() && !revoked.keys().contains(node.key()));
    }
}
