package muster.coordinator.engine.formation;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.model.Predecessor;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Phase;

/** What the nodes' answers to {@code detect} say of a cluster that exists already. */
public final class Adoption {
    /** How long a member that has come back may take to show its new key. */
    private static final long RETURN_MILLIS = 30_000;

    private Adoption() {}

    /** Of the expected leaders that are in a cluster, the first of those in the one that most are in. Several if there is a tie. */
    public static List<Node> candidates(Cluster cluster) {
        Map<String, List<Node>> byId = new LinkedHashMap<>();
        for (Node leader : cluster.leaders().expected()) {
            leader.findings()
                    .detectedId()
                    .filter(id -> !id.isEmpty())
                    .ifPresent(id -> byId.computeIfAbsent(id, unused -> new ArrayList<>())
                            .add(leader));
        }
        int most = byId.values().stream().mapToInt(List::size).max().orElse(0);
        return byId.values().stream()
                .filter(nodes -> nodes.size() == most)
                .map(nodes -> nodes.get(0))
                .toList();
    }

    public static boolean haveAllLeadersAnswered(Cluster cluster) {
        return !cluster.plan().leaderRole().has(Phase.DETECT)
                || cluster.leaders().expected().stream()
                        .allMatch(leader -> leader.findings().detectedId().isPresent());
    }

    /** It left by itself and is running again, and only {@code detect} can say whether the leave took effect. */
    public static boolean isBack(Cluster cluster, Node node) {
        Removal removal = node.removal();
        return removal != null
                && removal.why() == Removal.Why.LEFT
                && removal.returning()
                && node.isGone()
                && node.isConnected()
                && node.stage().enlisted()
                && (node.isListed() || node.machine().listing() == null)
                && node.rules().has(Phase.DETECT)
                && cluster.isConverging()
                && cluster.revoked().areAllKnown();
    }

    /**
     * Until when a former member's eviction waits to hear whether the machine that has its name is that very member. In the
     * past if it need not wait.
     */
    public static long undecidedUntil(Cluster cluster, Node former) {
        Removal removal = former.removal();
        Node next = cluster.nodes().named(former.name());
        if (removal == null
                || next == null
                || !former.isFormer()
                || !former.rules().has(Phase.DETECT)
                || !cluster.isConverging()
                || (removal.why() != Removal.Why.LEFT && removal.why() != Removal.Why.REPLACED)) {
            return 0;
        }
        if (!next.isEnrolled()) {
            return removal.returning() ? former.contact().silentSince() + RETURN_MILLIS : 0;
        }
        // If the machine cannot tell and the cluster works, an eviction settles the question safely.
        boolean settled = next.findings()
                        .fresh(Phase.DETECT)
                        .filter(answer -> answer.result().hasFailed())
                        .isPresent()
                && cluster.leaders().members().stream()
                        .anyMatch(leader -> leader.findings().isHealthy());
        return !next.contact().wasTried() || (!settled && next.address().equals(former.address()) && mayBeAMember(next))
                ? Long.MAX_VALUE
                : 0;
    }

    /** A leader that is not a member by Muster's records may yet turn out to be one. */
    static boolean mayAnyLeaderBeAMember(Cluster cluster) {
        return cluster.plan().leaderRole().has(Phase.DETECT)
                && cluster.leaders().all().stream()
                        .anyMatch(node -> isBack(cluster, node)
                                || mayBeAMember(node)
                                || undecidedUntil(cluster, node) > cluster.now());
    }

    private static boolean mayBeAMember(Node node) {
        return node.isDriven()
                && node.isConnected()
                && !node.stage().enlisted()
                && !node.result().isRefusal()
                && node.rules().has(Phase.DETECT)
                && node.predecessor().filter(Predecessor::evicted).isEmpty()
                && node.findings().detectedId().filter(String::isEmpty).isEmpty();
    }
}
