package muster.coordinator.engine.enrolment;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.rebuild.RosterMerge;
import muster.coordinator.engine.rebuild.Rosters;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Scouts;
import muster.coordinator.engine.run.Secrets;
import muster.coordinator.model.Delivery;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Roster;

/** What was revoked: whether this store knows it yet, and whether the leaders would tell a new one. */
public record Revocations(
        Run run,
        Nodes nodes,
        Outbox outbox,
        Revoked revoked,
        Secrets secrets,
        Scouts scouts,
        Formations formations,
        Rosters rosters,
        RosterMerge rosterMerge) {

    public void revoke(String name, String by) {
        revoked.addNames(List.of(name));
        // Even a repeat is written, which only the lock's holder can do.
        outbox.storeCluster();
        run.audit("revoked", "", name, by);
        expelHolders();
        rosters.announce();
    }

    /** Notes when enough leaders have been heard, and wakes whoever waits for that. */
    public void review() {
        boolean firstTried =
                !revoked.wereLeadersTried() && nodes.leaders().untried().isEmpty() && scouts.haveAllTried();
        if (firstTried) {
            revoked.noteLeadersTried();
        }
        boolean rebuilt = revoked.isRebuilding() && revoked.wereLeadersTried() && (allAreHeard() || mostAreHeard());
        if (rebuilt) {
            revoked.noteRebuilt();
        }
        if (firstTried || rebuilt) {
            nodes.wakeAll();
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
            Node evicted = nodes.withKey(key);
            if (evicted != null) {
                evicted.departure()
                        .moveTo(Removal.queued(Removal.Why.REMOVED, true).at(Removal.Step.EVICT, List.of()));
            }
        }
        secrets.learn(roster.prints());
        if (revoked.addCertificates(roster.revokedCertificates(), run.now())) {
            nodes.wakeAll();
        }
        if (revoked.addNames(roster.revokedNames())) {
            expelHolders();
        }
    }

    /** Only members outlast their token. */
    private void expelHolders() {
        for (Node node : nodes.all()) {
            if (!node.stage().enlisted()
                    && node.machine().token() != null
                    && revoked.hasToken(node.machine().token())) {
                nodes.expel(node);
            }
        }
    }

    /** If there is a cluster, blank machines do not speak for it. */
    private boolean allAreHeard() {
        long leaders = awaited().count();
        // If every listed leader says that it left, each has still brought what it keeps.
        boolean allLeft = leaders == 0
                && nodes.leaders().all().stream().anyMatch(Node::isListed)
                && nodes.leaders().all().stream()
                        .filter(Node::isListed)
                        .allMatch(node -> wasHeard(node)
                                && node.removal() != null
                                && node.removal().why() == Removal.Why.LEFT);
        return (leaders > 0 || allLeft)
                && leaders + nodes.leaders().departing().size()
                        >= run.plan().leaderRole().count()
                && awaited().allMatch(Revocations::wasHeard)
                && (formations.current() == null || members().anyMatch(Revocations::wasHeard));
    }

    /**
     * A revocation is safe once most members keep it or, before there are any, most leaders; so a majority of both has a
     * copy. A leader that was evicted may still bring a roster from before, so where leaders are listed, one of those
     * must be among the members heard.
     */
    private boolean mostAreHeard() {
        return rosterMerge.knowsMembers()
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
        return nodes.leaders().all().stream()
                .filter(node -> node.removal() == null && (node.isListed() || node.isEnrolled()));
    }

    private Stream<Node> members() {
        return nodes.leaders().all().stream()
                .filter(node -> node.stage().enlisted() && !revoked.keys().contains(node.key()));
    }
}
