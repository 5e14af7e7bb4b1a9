package muster.coordinator.engine.enrolment;

import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import muster.coordinator.MusterException;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.reach.Addresses;
import muster.coordinator.engine.reach.Dialling;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import org.jspecify.annotations.Nullable;

/** Brings the nodes into line with a goal's list. */
public record NodeList(Run run, Nodes nodes, KnownGoal knownGoal, Formations formations, Dialling dialling) {

    /**
     * Throws if the goal cannot be met.
     *
     * @param sameCluster the store's records will still count
     */
    public void check(Goal goal, boolean sameCluster) {
        Plan plan = goal.plan();
        Formation formation = sameCluster ? formations.current() : null;
        if (goal.mode() != Goal.Mode.CONVERGE) {
            return;
        }
        boolean leaderListed = goal.nodes() == null
                ? nodes.all().stream()
                        .anyMatch(node -> node.isExpected() && node.role().equals(plan.leader()))
                : goal.nodes().stream().anyMatch(node -> node.role().equals(plan.leader()));
        if (!leaderListed && plan.leaderRole().count() == 0) {
            throw formation != null && goal.nodes() != null
                    ? MusterException.refused("the node list has no " + plan.leader()
                            + ", and the last one is never pruned. To end the cluster, run `muster down`")
                    : MusterException.usage("no " + plan.leader()
                            + " is listed. Give the nodes with --nodes, or set that role's `count` if they dial in");
        }
        Node founder = formation == null ? null : nodes.withKey(formation.founderKey());
        if (founder != null && !founder.role().equals(plan.leader())) {
            throw MusterException.refused("the cluster was formed with '" + founder.role()
                    + "' as its leader role. Restore that, or run `muster down` first");
        }
    }

    /** With no list, the one that the store has stands. */
    public void follow(@Nullable List<Listing> listings) {
        List<Listing> given = requireNonNullElse(listings, List.of());
        Set<String> names = given.stream().map(Listing::name).collect(Collectors.toSet());
        Predicate<Node> dropped = node -> listings != null && node.isListed() && !names.contains(node.name());
        for (Node node : nodes.all()) {
            if (dropped.test(node) && !node.isEnrolled()) {
                run.emit(new Effect.Dial(node.name(), null));
                nodes.drop(node);
            }
        }
        given.forEach(nodes::list);
        for (Node node : nodes.all()) {
            if (dropped.test(node)) {
                node.machine().unlist();
            }
            Optional.ofNullable(node.removal()).ifPresent(removal -> reconsider(node, removal));
            dialling.update(node);
            Addresses.update(node);
            node.changed();
        }
    }

    /** What an earlier command decided on a node, and has yet to act on, is for the new goal to say again. */
    private void reconsider(Node node, Removal removal) {
        boolean open = removal.isPending() && run.isConverging() && !Repeats.isAnyUnknown(node, Phase.DRAIN);
        boolean removed = removal.why() == Removal.Why.REMOVED;
        if (open
                && (removal.why() == Removal.Why.PRUNED
                        ? node.isListed() || !node.isDraining() || !run.goal().prune()
                        : removed && node.isListed())) {
            node.departure().cancel();
        } else if (!node.isFormer() || removal.skipEvict()) {
            return;
        } else if (open
                && removed
                && !node.isDraining()
                && !removal.skipDrain()
                && Optional.ofNullable(nodes.named(node.name()))
                        .filter(Node::isListed)
                        .isPresent()) {
            // Its successor may have to join before it can be spared.
            node.departure().moveTo(Removal.queued(Removal.Why.REPLACED, false));
        } else if (removal.unconfirmed().equals(List.of(Removal.UNREACHED)) && !node.hasEvictionBegun()) {
            // It may be in reach by now, and be what holds the quorum.
            node.departure().moveTo(removal.at(Removal.Step.WAIT, List.of()));
        }
    }

    public static String describeRoleConflict(String role, Listing listing) {
        return "its user data is for the role '" + role + "', and the node list says '" + listing.role() + "'";
    }

    public void pruneIfDropped(Node node) {
        if (node.removal() == null
                && !node.isListed()
                && node.machine().listing() != null
                && !node.progress().isBeingForced()
                && node.isEnrolled()
                && run.goal().prune()
                && run.isConverging()
                && knownGoal.hold().isEmpty()) {
            node.departure().moveTo(Removal.queued(Removal.Why.PRUNED, false));
        }
    }
}
