package muster.coordinator.engine;

import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Removal;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Problems;
import muster.protocol.RepeatPolicy;
import muster.protocol.StepResult;
import muster.protocol.util.Text;

/** Checks and applies what operators ask for. A request that is refused changes nothing. */
final class Requests {
    private Requests() {}

    static void check(Cluster cluster, Goal goal) {
        Plan plan = goal.plan();
        if (goal.mode() != Goal.Mode.CONVERGE) {
            return;
        }
        boolean leaderListed = goal.nodes() == null
                ? !cluster.group(plan.leader()).expected.isEmpty()
                : goal.nodes().stream().anyMatch(node -> node.role().equals(plan.leader()));
        if (!leaderListed && plan.leaderRole().count() == 0) {
            throw cluster.formation != null && goal.nodes() != null
                    ? MusterException.refused("the node list has no " + plan.leader()
                            + ", and the last one is never pruned. To end the cluster, run `muster down`")
                    : MusterException.usage("no " + plan.leader()
                            + " is listed. Give the nodes with --nodes, or set that role's `count` if they dial in");
        }
        if (cluster.formation != null) {
            Node founder = cluster.byKey.get(cluster.formation.founderKey());
            if (founder != null && !founder.role.equals(plan.leader())) {
                throw MusterException.refused("the cluster was formed with '" + founder.role
                        + "' as its leader role. Restore that, or run `muster down` first");
            }
        }
    }

    static void list(Cluster cluster, Sessions sessions, List<Listing> listings) {
        Set<String> names = listings.stream().map(Listing::name).collect(Collectors.toSet());
        for (Node node : cluster.nodes()) {
            if (node.listed && !names.contains(node.name)) {
                node.listed = false;
                if (node.key.isEmpty()) {
                    cluster.emit(new Effect.Dial(node.name, null));
                    cluster.drop(node);
                }
            }
        }
        for (Listing listing : listings) {
            Node node = cluster.byName.get(listing.name());
            if (node == null) {
                node = new Node(listing.name(), listing.role());
                node.probed = true;
            } else if (node.key.isEmpty()) {
                cluster.drop(node);
                node.role = listing.role();
            }
            if (node.listing == null || node.listing.id() == null) {
                node.machineId = listing.id();
            }
            if (node.listing != null && !node.listing.equals(listing) && listing.target() != null) {
                sessions.redial(node);
            }
            // A refusal from before the list or the machine was corrected must not decide this request.
            if (node.dialling != null && !node.isConnected()) {
                node.probed = false;
            }
            node.listing = listing;
            node.listed = true;
            cluster.add(node);
        }
    }

    static void remove(Cluster cluster, Removals removals, List<String> names, boolean skipEvict, String by) {
        Set<Node> nodes = new LinkedHashSet<>();
        for (String name : names) {
            List<Node> named = named(cluster, name);
            // While an earlier machine of the name is stuck in eviction, that is the one meant.
            nodes.addAll(
                    named.size() > 1
                            ? named.stream().filter(node -> node.former).toList()
                            : named);
        }
        if (nodes.stream()
                        .anyMatch(node -> cluster.leads(node)
                                && node.removal == null
                                && (node.stage.joined() || node.isFounder()))
                && !removals.hasSurvivor(nodes)) {
            throw MusterException.refused("that would remove the last "
                    + cluster.plan().leader() + ". To end the cluster, run `muster down`");
        }
        for (Node node : nodes) {
            Removal earlier = node.removal;
            node.listed = false;
            node.book.steps.replaceAll(
                    (id, entry) -> RepeatPolicy.statusOf(entry.result(), entry.repeatable()) == StepResult.Status.FAILED
                            ? new StepLogRecord.Entry(entry.result(), entry.executor(), entry.repeatable(), true)
                            : entry);
            cluster.audit("requested", node.name, "remove", by);
            removals.begin(
                    node,
                    earlier == null
                            ? Removal.queued(Removal.Why.REMOVED, skipEvict)
                            : new Removal(
                                    Removal.Why.REMOVED, earlier.step(), earlier.unconfirmed(), skipEvict, false));
        }
    }

    static List<String> retry(Cluster cluster, String name, boolean skip, String by) {
        List<String> cleared = new ArrayList<>();
        List<Node> nodes = named(cluster, name);
        for (Node node : nodes) {
            List<StepLogRecord.Entry> tolerated = node.book.steps.values().stream()
                    .filter(entry -> !entry.result().label().equals(node.status.step()))
                    .toList();
            tolerated.forEach(entry -> node.book.steps.remove(entry.result().id()));
            cleared.addAll(node.book.clearFailures(skip));
            tolerated.forEach(entry -> node.book.steps.put(entry.result().id(), entry));
            cluster.touch(node);
        }
        if (nodes.stream().anyMatch(node -> node.key.equals(cluster.finish.helper))) {
            List<String> labels = cluster.finish.clearFailures(skip);
            cleared.addAll(labels);
            if (!labels.isEmpty()) {
                cluster.finishSerial++;
                cluster.rosterStale = true;
                cluster.saveRecord();
            }
        }
        cleared.forEach(label -> cluster.audit("requested", name, (skip ? "skip " : "retry ") + label, by));
        return cleared;
    }

    private static List<Node> named(Cluster cluster, String name) {
        List<Node> named = Stream.concat(
                        Stream.ofNullable(cluster.byName.get(name)),
                        cluster.going.stream().filter(node -> node.former && node.name.equals(name)))
                .toList();
        if (named.isEmpty()) {
            throw MusterException.usage("there is no node '" + Text.printable(name) + "'. "
                    + Problems.suggest(
                            name, new TreeSet<>(cluster.byName.keySet()), "Give the node list with --nodes."));
        }
        return named;
    }
}
