package muster.coordinator.engine.membership;

import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.Optional;
import muster.coordinator.MusterException;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.session.Addresses;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;

/** {@code muster recover}: whether it may begin, and what becomes of the other voters once it has worked. */
public record Rescue(Cluster cluster, Formations formations, NodeList list, Removals removals, Tombstones tombstones) {
    /** Throws, having changed nothing, if it must not be done. The leaders' checks must be fresh. */
    public void begin(String name, String by) {
        Node node = survivor(name);
        refuseIfQuorate();
        refuseIfRecovered(node);
        cluster.audit("requested", name, "recover", by);
        if (node.isFormer()) {
            removals.reinstate(node);
        }
        if (!node.stage().enlisted()) {
            formations.enlist(node);
        }
        // If this fails, the system still knows it by the address that it joined with.
        node.progress().joinedAt().ifPresent(node.progress()::rejoinAt);
        node.departure().cancel();
        node.log().forget(id -> true);
        node.progress().beginRecovery();
        Addresses.update(node);
        node.reconsider();
    }

    /** Throws if no cluster could be recovered on this node. */
    public Node survivor(String name) {
        String leader = cluster.plan().leader();
        List<Node> named = list.meantBy(name);
        // While a machine is being replaced, the data is on the old one.
        Node node = named.stream()
                .filter(old -> old.isFormer()
                        && old.isOutgoing()
                        && old.isConnected()
                        && named.get(0).isIncoming())
                .findFirst()
                .orElse(named.get(0));
        if (!cluster.plan().leaderRole().has(Phase.RECOVER)) {
            throw MusterException.usage("the plan has no `recover` steps for a " + leader
                    + ". Add those that make one node a cluster of one");
        }
        if (!node.isLeader()) {
            throw MusterException.usage(
                    name + " is a " + node.role() + ", and holds none of the cluster's data. Name a " + leader);
        }
        // One whose adoption is held up for want of a quorum is a cluster too.
        if (formations.formed().isEmpty()
                && !(node.isFounder() && node.progress().isAdopted())) {
            throw MusterException.refused("there is no cluster to recover. Run `muster up`");
        }
        if (!node.isConnected()) {
            throw MusterException.refused(
                    name + " is out of reach: " + node.result().reason());
        }
        if (node.result().cause() == Cause.CONFLICT) {
            throw MusterException.refused(
                    name + " is not of this cluster: " + node.result().reason());
        }
        if (node.isGoing() || node.stage() == Stage.SETUP) {
            throw MusterException.refused(name + " has left, or has yet to be set up. Run `muster up` first");
        }
        return node;
    }

    /** The survivor is a cluster of one now. */
    public void conclude(Node survivor) {
        cluster.audit("recovered", survivor.name(), "it is a cluster of one");
        formations.identify(null);
        survivor.progress().rejoinAt(survivor.address());
        for (Node other : List.copyOf(cluster.leaders().all())) {
            if (other.isFormer() && other.name().equals(survivor.name()) && other.isGoing()) {
                tombstones.dropUnevicted(other);
            } else if (!other.equals(survivor) && other.stage().enlisted()) {
                Removal earlier = requireNonNullElse(other.removal(), Removal.queued(Removal.Why.RECOVERED, true));
                other.departure().moveTo(earlier.overtakenBy(Removal.Why.RECOVERED));
            }
        }
    }

    /** An earlier recovery was cut off before its survivor could be checked. */
    private void refuseIfRecovered(Node node) {
        for (Node other : cluster.leaders().all()) {
            if (!other.equals(node)
                    && other.isConnected()
                    && other.stage() == Stage.JOINING
                    && other.progress().isAdopted()
                    && !other.result().hasFailed()) {
                throw MusterException.refused(
                        other.name() + " has the cluster running, and has yet to be checked. Run `muster up`");
            }
        }
    }

    private void refuseIfQuorate() {
        String instead =
                "the cluster still has a quorum, and recovering would split it. Mend the others, or take them out with `muster remove`";
        List<Node> voters = cluster.leaders().all().stream()
                .filter(node -> node.stage().joined() && !node.isGone())
                .toList();
        Optional<Node> healthy = voters.stream()
                .filter(node -> node.isConnected() && node.findings().isHealthy())
                .findFirst();
        if (healthy.isPresent()) {
            throw MusterException.refused(healthy.get().name() + " passes its check, so " + instead);
        }
        if (!cluster.plan().leaderRole().has(Phase.CHECK)
                && voters.stream().filter(Node::isConnected).count() * 2 > voters.size()) {
            throw MusterException.refused("most " + cluster.plan().leader()
                    + " nodes answer, and the plan has no `check` to say otherwise, so " + instead);
        }
    }
}
