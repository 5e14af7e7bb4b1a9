package muster.coordinator.report;

import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import muster.coordinator.model.Cause;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Formation;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Stage;
import muster.protocol.util.Text;

/** What to do when no voter works, in the order of what it can cost. */
final class QuorumAdvice {
    private static final int NAMES_SHOWN = 9;

    private QuorumAdvice() {}

    static Optional<String> of(Snapshot snapshot) {
        ClusterRecord cluster = snapshot.cluster();
        List<NodeRecord> voters = snapshot.nodes().stream()
                .filter(node -> node.role().equals(cluster.leader())
                        && (node.progress().stage().joined() || isStuckAdopting(cluster, node)))
                .toList();
        List<NodeRecord> inReach = voters.stream()
                .filter(node -> node.connected()
                        && (node.removal() == null || node.removal().isPending()))
                // Not every system can be recovered at a new address.
                .sorted(Comparator.comparing(node -> node.status().cause() == Cause.MOVED))
                .toList();
        List<NodeRecord> survivors = inReach.isEmpty() ? returned(snapshot) : inReach;
        if (survivors.isEmpty()
                || !inReach.stream().allMatch(node -> isAiling(node) || isStuckAdopting(cluster, node))) {
            return Optional.empty();
        }
        String away = voters.stream()
                .filter(node -> !node.connected() && !(node.former() && isBack(node, snapshot)))
                .limit(NAMES_SHOWN)
                .map(node -> (node.former() ? "the earlier " : "") + node.name())
                .collect(Collectors.joining(", "));
        String mend = away.isEmpty()
                ? "Mend them as shown below"
                : "Bring back " + away + (inReach.isEmpty() ? "" : " or mend the others as shown below");
        String survivor = survivors.get(0).name();
        String others = survivors.stream()
                .skip(1)
                .limit(NAMES_SHOWN)
                .map(NodeRecord::name)
                .collect(Collectors.joining(", "));
        return Optional.of("no " + cluster.leader() + " is healthy, so the cluster may have lost its quorum. "
                + mend + ", and nothing is lost."
                + (cluster.recoverable()
                        ? " Only if that cannot be done: `muster recover " + survivor + " --yes`"
                                + (others.isEmpty()
                                        ? ""
                                        : " (or " + others + ": whichever "
                                                + (inReach.isEmpty() ? "was switched off last" : "has the newest data")
                                                + ")")
                                + " goes on from that node's data alone, and loses any write that had not reached it."
                        : ""));
    }

    /** A voter's word that it left may be wrong, and one that is not listed is never asked again. */
    static Optional<String> onUnlisted(Snapshot snapshot) {
        List<String> back = snapshot.nodes().stream()
                .filter(node -> node.role().equals(snapshot.cluster().leader())
                        && node.connected()
                        && !node.listed()
                        && !node.former()
                        && node.removal() != null
                        && node.removal().why() == Removal.Why.LEFT)
                .map(NodeRecord::name)
                .toList();
        if (back.isEmpty()
                || (snapshot.cluster().refusal().isEmpty() && of(snapshot).isEmpty())) {
            return Optional.empty();
        }
        return Optional.of("the cluster may still be running on " + Text.names(back)
                + ", which the node list lacks: list any such machine again, and run `muster up`");
    }

    private static boolean isAiling(NodeRecord node) {
        Cause cause = node.status().cause();
        return cause == Cause.MOVED
                || (node.unhealthy()
                        && cause.sort() != Cause.Sort.WORKING
                        && (node.progress().recovery() == null || cause == Cause.STEP_FAILED));
    }

    private static boolean isStuckAdopting(ClusterRecord cluster, NodeRecord node) {
        Formation formation = cluster.formation();
        return formation != null
                && !formation.initialized()
                && cluster.systemId() != null
                && formation.founderKey().equals(node.key())
                && node.status().cause() == Cause.STEP_FAILED;
    }

    private static boolean isBack(NodeRecord former, Snapshot snapshot) {
        return snapshot.nodes().stream()
                .anyMatch(node ->
                        node.predecessor() != null && node.predecessor().key().equals(former.key()));
    }

    /** Voters that left and are back, with the copy that they had then, while no member is in reach to admit them. */
    private static List<NodeRecord> returned(Snapshot snapshot) {
        ClusterRecord cluster = snapshot.cluster();
        List<NodeRecord> leaders = snapshot.nodes().stream()
                .filter(node -> node.role().equals(cluster.leader()))
                .toList();
        boolean stuck = cluster.recoverable()
                && cluster.refusal().isEmpty()
                && leaders.stream()
                        .noneMatch(node -> node.status().cause().sort() == Cause.Sort.WORKING
                                || node.status().cause() == Cause.CONNECTING
                                || (node.progress().stage() == Stage.JOINING
                                        && node.status().cause() == Cause.IDLE));
        return leaders.stream()
                .filter(node -> stuck
                        && cluster.formation() != null
                        && node.connected()
                        && node.predecessor() != null
                        && node.progress().stage() == Stage.WAITING)
                .toList();
    }
}
