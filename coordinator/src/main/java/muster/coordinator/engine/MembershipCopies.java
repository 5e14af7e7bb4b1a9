package muster.coordinator.engine;

import java.util.ArrayList;
import java.util.List;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Step;
import muster.protocol.Membership;
import muster.protocol.Message;
import muster.protocol.util.Digests;

/** Keeps each node's own copy of its membership and leave hooks up to date. */
final class MembershipCopies {
    private final Cluster cluster;

    MembershipCopies(Cluster cluster) {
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
        Membership.Hooks hooks = node.stage.enlisted() ? hooks(node) : Membership.Hooks.NONE;
        StepLogRecord ledger = node.book.saveFor(node.key);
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
                    new Message.Remember(new Membership(digest, sealed, node.stage.enlisted(), summary(node), hooks)));
            cluster.save(node);
        }
        return digest.equals(node.standingKept);
    }

    /** A hook that needs an output which the node has yet to make is added as soon as it has. */
    private Membership.Hooks hooks(Node node) {
        Plan.Role role = cluster.roleOf(node.role);
        Job job = new Job(Phase.LEAVE, role.steps(Phase.LEAVE), node, node.book, node, NodeState.LEAVING);
        List<Membership.Hook> hooks = new ArrayList<>();
        for (Step step : job.steps()) {
            try {
                hooks.add(new Membership.Hook(
                        new Resolver(cluster, job, step).task(1, "", ""), !step.continueOnFailure()));
            } catch (Resolver.Blocked blocked) {
                if (!blocked.notMadeYet) {
                    throw blocked;
                }
            }
        }
        return new Membership.Hooks(hooks, role.leaveOn(), role.leaveTimeoutMillis(), role.leaveNeeds());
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
