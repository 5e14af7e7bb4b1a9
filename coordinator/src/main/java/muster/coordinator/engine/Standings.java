package muster.coordinator.engine;

import java.util.ArrayList;
import java.util.List;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Step;
import muster.coordinator.state.Ledger;
import muster.coordinator.state.NodeState;
import muster.coordinator.state.Progress;
import muster.coordinator.state.Stage;
import muster.protocol.Message;
import muster.protocol.Standing;
import muster.protocol.util.Digests;

/** Keeps each node's own copy of its membership and leave hooks up to date. */
final class Standings {
    private final Cluster cluster;

    Standings(Cluster cluster) {
        this.cluster = cluster;
    }

    static String label(String key) {
        return "progress/" + key;
    }

    /** Sends the standing if it changed, and returns whether the node has it on disk. Throws {@link Resolver.Blocked}. */
    boolean sync(Node node) {
        if (node.stage == Stage.SETUP
                && node.standingSent.isEmpty()
                && node.book.saveFor(node.key).steps().isEmpty()) {
            return true;
        }
        Standing.Hooks hooks = node.stage.enlisted() ? hooks(node) : Standing.Hooks.NONE;
        Ledger ledger = node.book.saveFor(node.key);
        String digest =
                Digests.of(List.of(new Progress(0, "", node.stage, node.formation, node.admittedAt, ledger), hooks));
        if (!digest.equals(node.standingSent)) {
            node.serial++;
            node.writer = cluster.store;
            node.standingSent = digest;
            String sealed = cluster.sealer.sealText(
                    label(node.key),
                    new Progress(node.serial, node.writer, node.stage, node.formation, node.admittedAt, ledger));
            cluster.send(
                    node,
                    new Message.Remember(new Standing(digest, sealed, node.stage.enlisted(), summary(node), hooks)));
            cluster.save(node);
        }
        return digest.equals(node.standingKept);
    }

    /** A hook that needs an output which the node has yet to make is added as soon as it has. */
    private Standing.Hooks hooks(Node node) {
        Plan.Role role = cluster.roleOf(node.role);
        Job job = new Job(Phase.LEAVE, role.steps(Phase.LEAVE), node, node.book, node, NodeState.LEAVING);
        List<Standing.Hook> hooks = new ArrayList<>();
        for (Step step : job.steps()) {
            try {
                hooks.add(
                        new Standing.Hook(new Resolver(cluster, job, step).task(1, "", ""), !step.continueOnFailure()));
            } catch (Resolver.Blocked blocked) {
                if (!blocked.notMadeYet) {
                    throw blocked;
                }
            }
        }
        return new Standing.Hooks(hooks, role.leaveOn(), role.leaveTimeoutMillis(), role.leaveNeeds());
    }

    private static String summary(Node node) {
        return node.role + ", "
                + switch (node.stage) {
                    case SETUP -> "setting up";
                    case WAITING -> "waiting to join";
                    case ADMITTING, JOINING -> node.isFounder() ? "initializing the cluster" : "joining";
                    case CHECKING, RECHECKING -> "waiting to be ready";
                    case MEMBER -> "ready";
                    case CONFIGURING -> "being configured";
                };
    }
}
