package muster.coordinator.engine.enrolment;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.rebuild.RosterMerge;
import muster.coordinator.engine.run.Ownership;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Scouts;
import muster.coordinator.migrate.InheritedDigests;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Trail;
import muster.coordinator.plan.Listing;
import muster.protocol.Endpoint;
import muster.protocol.util.Text;

/** One Terraform state is one cluster. No run takes out every member of a cluster that it cannot show to be its own. */
public record OwnerCheck(
        Run run,
        Nodes nodes,
        Revoked revoked,
        Scouts scouts,
        Ownership ownership,
        Formations formations,
        RosterMerge rosters,
        boolean listening) {

    /** Throws if the goal may be meant for another cluster than this store's, which is at work. */
    public void check(Goal goal) {
        Owner ours = ownership.owner();
        Owner theirs = goal.lineage().owner();
        if (listening
                && ours != null
                && theirs != null
                && formations.current() != null
                && !ours.state().equals(theirs.state())
                && !ours.workspace().equals(theirs.workspace())) {
            throw MusterException.refused("this coordinator keeps the cluster of the Terraform workspace '"
                    + Text.printable(ours.workspace()) + "'. Give each workspace a server and a store of its own");
        }
        if (mayBeForThisCluster(goal)) {
            checkTakeOver(goal);
        }
        if (wouldRemoveAll(goal) && !(goal.reinit() && !doesAnyLeaderAnswer())) {
            throw MusterException.refused(explain());
        }
    }

    /** It cannot be judged until it is known which of the store's members answer. */
    public boolean dependsOnWhoAnswers(Goal goal) {
        return wouldRemoveAll(goal) || mayBeForThisCluster(goal);
    }

    /** It is of a new state in the workspace that formed the store's cluster, as when the last state was lost. */
    private boolean mayBeForThisCluster(Goal goal) {
        return goal.lineage().owner() != null
                && formations.current() != null
                && !isOwnedBy(goal)
                && !isOfAnotherWorkspace(goal);
    }

    private boolean isOfAnotherWorkspace(Goal goal) {
        Owner ours = ownership.owner();
        return ours != null
                && !ours.workspace()
                        .equals(requireNonNull(goal.lineage().owner()).workspace());
    }

    /** Its list has no member of this cluster, and nothing else ties it to them. */
    public boolean wouldRemoveAll(Goal goal) {
        if (!goal.prune()
                || goal.nodes() == null
                || formations.current() == null
                || goal.lineage().owner() != null) {
            return false;
        }
        List<Listing> named = Stream.concat(goal.nodes().stream(), goal.lineage().trail().earlier().stream())
                .toList();
        Set<String> names = named.stream().map(Listing::name).collect(Collectors.toSet());
        Set<Endpoint> targets =
                named.stream().flatMap(node -> Stream.ofNullable(node.target())).collect(Collectors.toSet());
        return members().findAny().isPresent()
                && members()
                        .noneMatch(node -> node.machine().listing() == null
                                || names.contains(node.name())
                                || targets.contains(node.machine().listing().target()));
    }

    /** A store that is another state's is emptied, and none of its nodes is told anything. Any that are listed bring their cluster back. */
    public void follow(Goal goal) {
        Owner theirs = goal.lineage().owner();
        boolean destroyed = ownership.isDestroyed();
        if (theirs != null) {
            ownership.noteDestroyed(false);
        }
        if (theirs == null || theirs.equals(ownership.owner())) {
            return;
        }
        if (wouldEmpty(goal)) {
            List<Listing> leaders = members()
                    .filter(node -> node.isLeader() && !destroyed && mayBeForThisCluster(goal))
                    .flatMap(node -> Stream.ofNullable(node.machine().place()))
                    .toList();
            Trail unfinished = scouts.unfinished()
                    .filter(trail -> trail.source() == Trail.Source.EARLIER_STATE && !isOfAnotherWorkspace(goal))
                    .orElse(Trail.NONE);
            run.audit("forgotten", "", "the store's cluster was another Terraform state's, and is left as it is");
            for (Node node : nodes.all()) {
                node.contact().hangUp("the store is another state's now");
                node.contact().dial(null);
                node.contact().search().dial(null);
                nodes.drop(node);
            }
            formations.forget();
            rosters.forget();
            revoked.noteEmptied();
            scouts.send(leaders.isEmpty() ? unfinished : new Trail(leaders, Trail.Source.EARLIER_STATE, ""));
        }
        ownership.belongTo(theirs);
    }

    public boolean wouldEmpty(Goal goal) {
        return goal.lineage().owner() != null
                && (formations.current() != null || ownership.owner() != null)
                && !isOwnedBy(goal)
                && (isOfAnotherWorkspace(goal) || !doesAnyMemberAnswer());
    }

    private boolean isOwnedBy(Goal goal) {
        Owner ours = ownership.owner();
        if (ours != null) {
            return ours.state().equals(requireNonNull(goal.lineage().owner()).state());
        }
        return InheritedDigests.isClaimed(goal.lineage(), records(), requireNonNullElse(goal.nodes(), List.of()));
    }

    /** A name alone shows nothing, since two states of one configuration have the same. */
    private void checkTakeOver(Goal goal) {
        Lineage lineage = goal.lineage();
        if (doesAnyMemberAnswer()
                && members().anyMatch(node -> node.machine().listing() != null)
                && !lineage.sharesAMachine(records(), requireNonNullElse(goal.nodes(), List.of()))) {
            throw MusterException.refused(
                    "the store keeps a running cluster, none of whose machines this Terraform state lists; nothing was changed. If its state was lost, restore that. If this is meant as a second cluster, give it a store, and any server, of its own. If the listed machines are to take that cluster over, put its node list in MUSTER_EARLIER_NODES");
        }
        if (!lineage.trail().lost().isEmpty() && !goal.reinit()) {
            throw MusterException.refused(
                    "the store has a cluster, and nothing shows whether this Terraform state's earlier machines are its members; nothing was changed. "
                            + lineage.trail().lost()
                            + " Only if there were none, set `reinit` in the module's settings");
        }
    }

    private List<NodeRecord> records() {
        return nodes.all().stream().map(Node::toRecord).toList();
    }

    private Stream<Node> members() {
        return nodes.all().stream().filter(node -> node.stage().enlisted() && !node.isGone());
    }

    private boolean doesAnyMemberAnswer() {
        return members().anyMatch(Node::isConnected);
    }

    private boolean doesAnyLeaderAnswer() {
        return members()
                .anyMatch(node ->
                        node.isLeader() && (node.isConnected() || node.contact().isUnwilling()));
    }

    private String explain() {
        return "this would remove every member ("
                + Text.names(members().map(Node::name).toList())
                + "), and nothing shows that the node list is meant for their cluster; nothing was changed. If it is for another, give that its own --store."
                + " To move this one onto the listed machines, add --earlier-nodes with the list as it was."
                + (doesAnyLeaderAnswer()
                                || !scouts.unanswered().isEmpty()
                                || !scouts.rival().isEmpty()
                        ? ""
                        : " No " + run.leader()
                                + " answers: only if all are gone for good, add --reinit, which starts a new cluster with no data");
    }
}
