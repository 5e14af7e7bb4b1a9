package muster.coordinator.engine.formation;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Predecessor;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Phase;
import muster.protocol.StepResult;

/** What the nodes' answers to {@code detect} say of a cluster that exists already. */
public record Adoption(Run run, Nodes nodes, Revoked revoked) {
    /** How long a member that has come back may take to show its new key. */
    private static final long RETURN_MILLIS = 30_000;

    /** Of the expected leaders that are in a cluster, the first of those in the one that most are in. Several if there is a tie. */
    public List<Node> candidates() {
        Map<String, List<Node>> byId = new LinkedHashMap<>();
        for (Node leader : nodes.leaders().expected()) {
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

    public boolean haveAllLeadersAnswered() {
        return !run.plan().leaderRole().has(Phase.DETECT)
                || nodes.leaders().expected().stream()
                        .allMatch(leader -> leader.findings().detectedId().isPresent());
    }

    /** It left by itself and is running again, and only {@code detect} can say whether the leave took effect. */
    public boolean isBack(Node node) {
        return run.isConverging() && (node.isListed() || node.machine().listing() == null) && saysItIsBack(node);
    }

    /** As {@link #isBack}, whether or not the goal has it start afresh. */
    public boolean saysItIsBack(Node node) {
        Removal removal = node.removal();
        return removal != null
                && removal.why() == Removal.Why.LEFT
                && removal.returning()
                && node.isGone()
                && node.isConnected()
                && node.stage().enlisted()
                && node.rules().has(Phase.DETECT)
                && revoked.areAllKnown();
    }

    /**
     * Until when a former member's eviction waits to hear whether the machine that has its name is that very member. In the
     * past if it need not wait.
     */
    public long undecidedUntil(Node former) {
        Removal removal = former.removal();
        Node next = nodes.named(former.name());
        if (removal == null
                || next == null
                || !former.isFormer()
                || !former.rules().has(Phase.DETECT)
                || !run.isConverging()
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
                && nodes.leaders().members().stream()
                        .anyMatch(leader -> leader.findings().isHealthy());
        return !next.contact().wasTried() || (!settled && next.address().equals(former.address()) && mayBeAMember(next))
                ? Long.MAX_VALUE
                : 0;
    }

    /** A leader that is not a member by Muster's records may yet turn out to be one. */
    boolean mayAnyLeaderBeAMember() {
        return run.plan().leaderRole().has(Phase.DETECT)
                && nodes.leaders().all().stream()
                        .anyMatch(node -> isBack(node) || mayBeAMember(node) || undecidedUntil(node) > run.now());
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

    /** A step of its eviction has taken effect, or is with a leader that can still say how it ends. Then {@code detect} is not believed. */
    public boolean isBeingEvicted(Node node) {
        Node helper = nodes.withKey(node.log().helper());
        boolean inHand = (helper != null && !helper.isGone()) || !revoked.areAllKnown();
        return node.stepsFor(Phase.EVICT)
                .anyMatch(entry -> entry.isRunning() ? inHand : entry.result().status() != StepResult.Status.FAILED);
    }
}
