package muster.coordinator.engine;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import muster.coordinator.model.EvictSource;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.coordinator.plan.Template;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/**
 * Which of a departed node's {@code evict} steps can run.
 *
 * @param omitted a sentence for each that cannot, which leaves the eviction unconfirmed
 */
record Eviction(List<Step> steps, List<String> omitted) {
    static final Eviction SKIPPED = new Eviction(List.of(), List.of("evict did not run, as --skip-evict asked"));

    /** Kept for the day that a role leaves the plan before its nodes do. */
    static void noteSources(Cluster cluster) {
        List<String> topLevel =
                cluster.plan().topLevelEvict().stream().map(Step::id).toList();
        cluster.plan().roles().forEach((name, role) -> {
            List<String> own = role.steps(Phase.EVICT).stream().map(Step::id).toList();
            cluster.evictSources.put(
                    name,
                    own.isEmpty() ? EvictSource.NONE : own.equals(topLevel) ? EvictSource.TOP_LEVEL : EvictSource.OWN);
        });
    }

    static Eviction of(Cluster cluster, Node node) {
        List<Step> all = cluster.roleOf(node.role).steps(Phase.EVICT);
        if (all.isEmpty()
                && !cluster.plan().roles().containsKey(node.role)
                && cluster.evictSources.get(node.role) != EvictSource.NONE) {
            return new Eviction(
                    all,
                    List.of("evict did not run: the role '" + node.role + "' and its steps are no longer in the plan"));
        }
        List<Step> steps = new ArrayList<>();
        List<String> omitted = new ArrayList<>();
        for (Step step : all) {
            boolean begun = node.book.steps.containsKey(Job.prefixFor(node) + step.id());
            missingValue(cluster, node, step)
                    .or(() -> begun ? Optional.empty() : disputedValue(cluster, node, step))
                    .ifPresentOrElse(why -> omitted.add(step.label() + " did not run: " + why), () -> steps.add(step));
        }
        return new Eviction(steps, omitted);
    }

    /** Steps that failed and were passed over. */
    List<String> tolerated(Node node) {
        return steps.stream()
                .flatMap(step -> Stream.ofNullable(node.book.steps.get(Job.prefixFor(node) + step.id()))
                        .map(StepLogRecord.Entry::result)
                        .filter(result -> result.status() != StepResult.Status.DONE)
                        .map(result -> step.label() + " failed: " + result.detail()))
                .toList();
    }

    private static Optional<String> missingValue(Cluster cluster, Node node, Step step) {
        return step.references()
                .filter(reference -> switch (reference.scope()) {
                    case PEER -> node.fact(reference.name()) == null;
                    case ADMIT -> !node.book.values.containsKey(reference.key());
                    // No role of the plan may use these steps any more, and then they were never checked.
                    case VAR -> !cluster.plan().vars().containsKey(reference.name());
                    case SECRET -> !cluster.plan().secrets().containsKey(reference.secretName());
                    default -> false;
                })
                .findFirst()
                .map(reference -> "it needs " + reference + ", which is not known for " + node.name);
    }

    /** A step that goes by a node's own word could remove whichever member that word describes. */
    private static Optional<String> disputedValue(Cluster cluster, Node node, Step step) {
        List<String> facts = step.references()
                .filter(reference -> reference.scope() == Reference.Scope.PEER)
                .map(Reference::name)
                .toList();
        List<String> claims = facts.stream()
                .distinct()
                .filter(fact -> cluster.plan().isNodesOutput(new Reference(Reference.Scope.PEER, fact))
                        || (!cluster.plan().roles().containsKey(node.role)
                                && node.book.values.containsKey("node." + fact)))
                .toList();
        boolean byName = facts.contains("name") || mentions(step, "MUSTER_PEER_NODE");
        boolean byAddress = facts.contains("address") || mentions(step, "MUSTER_PEER_ADDRESS");
        Optional<String> dispute = Optional.empty();
        // Agents that share a machine all report the loopback address, which is nobody's.
        if (byAddress
                && cluster.reportsItsAddress(node)
                && !Set.of("127.0.0.1", "::1").contains(node.address)) {
            dispute = rival(cluster, node, List.of("address")).map(other -> "the address is also " + other.name + "'s");
        }
        if (claims.contains("id")) {
            return dispute.or(
                    () -> rival(cluster, node, List.of("id")).map(other -> "${peer.id} is also " + other.name + "'s"));
        }
        // Other outputs matter only if nothing else tells the node apart, and only if they do tell nodes apart.
        return byName || byAddress || claims.isEmpty()
                ? dispute
                : rival(cluster, node, claims)
                        .filter(other -> isUniqueAmongMembers(cluster, claims))
                        .map(other -> "${peer." + claims.get(0) + "} is also " + other.name
                                + "'s; if nodes may share it, give the step ${peer.name} too");
    }

    /** As an id is, and a zone is not. */
    private static boolean isUniqueAmongMembers(Cluster cluster, List<String> facts) {
        Set<List<Value>> seen = new HashSet<>();
        return cluster.nodes().stream()
                .filter(other -> other.stage.enlisted() && !other.isGone())
                .map(other -> facts.stream()
                        .flatMap(fact -> Stream.ofNullable(other.fact(fact)))
                        .toList())
                .allMatch(values -> values.isEmpty() || seen.add(values));
    }

    /** A leader's word outweighs a follower's. */
    private static Optional<Node> rival(Cluster cluster, Node node, List<String> facts) {
        return (cluster.leads(node) ? Stream.of(cluster.leaders()) : cluster.groups.values().stream())
                .flatMap(group -> group.all.stream())
                .filter(other -> other.stage.enlisted() && !other.isGone())
                .filter(other -> facts.stream().allMatch(fact -> isSame(node.fact(fact), other.fact(fact))))
                .findFirst();
    }

    private static boolean isSame(@Nullable Value one, @Nullable Value other) {
        return one != null
                && other != null
                && one.text().strip().equalsIgnoreCase(other.text().strip());
    }

    private static boolean mentions(Step step, String variable) {
        return Stream.concat(step.templates().map(Template::toString), Stream.ofNullable(step.unless()))
                .anyMatch(text -> text.contains(variable));
    }
}
