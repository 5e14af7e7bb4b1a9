package muster.coordinator.engine.phase;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/**
 * Which of a departed node's {@code evict} steps can run.
 *
 * @param omitted a sentence for each that cannot, which leaves the eviction unconfirmed
 */
record EvictSteps(List<Step> steps, List<String> omitted) {
    static final EvictSteps SKIPPED = new EvictSteps(List.of(), List.of("evict did not run, as --skip-evict asked"));

    static final EvictSteps NEEDLESS = new EvictSteps(List.of(), List.of());

    static EvictSteps of(Cluster cluster, Node node) {
        List<Step> all = node.rules().steps(Phase.EVICT);
        if (all.isEmpty() && !node.isRoleInPlan() && cluster.roles().mayHaveHadEvictSteps(node.role())) {
            return new EvictSteps(
                    all,
                    List.of("evict did not run: the role '" + node.role()
                            + "' and its steps are no longer in the plan"));
        }
        return among(cluster, node, all);
    }

    /** A drain could as easily strike the wrong member. */
    static EvictSteps ofDrain(Cluster cluster, Node node) {
        return among(cluster, node, node.rules().steps(Phase.DRAIN));
    }

    private static EvictSteps among(Cluster cluster, Node node, List<Step> all) {
        List<Step> steps = new ArrayList<>();
        List<String> omitted = new ArrayList<>();
        for (Step step : all) {
            boolean begun = entryOf(node, step) != null;
            missingValue(cluster, node, step)
                    .or(() -> begun ? Optional.empty() : disputedValue(cluster, node, step))
                    .ifPresentOrElse(why -> omitted.add(step.label() + " did not run: " + why), () -> steps.add(step));
        }
        return new EvictSteps(steps, omitted);
    }

    /** Steps that failed and were passed over. */
    List<String> tolerated(Node node) {
        return steps.stream()
                .flatMap(step -> Stream.ofNullable(entryOf(node, step))
                        .map(StepLogRecord.Entry::result)
                        .filter(result -> result.status() != StepResult.Status.DONE)
                        .map(result -> step.label() + " failed: " + result.detail()))
                .toList();
    }

    private static StepLogRecord.@Nullable Entry entryOf(Node node, Step step) {
        return node.log().entry(node.idPrefix() + step.id());
    }

    private static Optional<String> missingValue(Cluster cluster, Node node, Step step) {
        return step.references()
                .filter(reference -> switch (reference.scope()) {
                    case PEER -> node.fact(reference.name()) == null;
                    case ADMIT -> !node.log().values().containsKey(reference.key());
                    // No role of the plan may use these steps any more, and then they were never checked.
                    case VAR -> node.var(reference.name()).isEmpty();
                    case SECRET -> !cluster.plan().secrets().containsKey(reference.secretName());
                    default -> false;
                })
                .findFirst()
                .map(reference -> "it needs " + reference + ", which is not known for " + node.name());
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
                        || (!node.isRoleInPlan() && node.log().values().containsKey("node." + fact)))
                .toList();
        boolean byName = facts.contains("name") || step.mentions("MUSTER_PEER_NODE");
        boolean byAddress = facts.contains("address") || step.mentions("MUSTER_PEER_ADDRESS");
        if (step.knowsPeerByNameAlone()
                && node.rules().replace() != Plan.Replace.JOIN_FIRST
                && cluster.nodes().namesakesOf(node).findAny().isPresent()) {
            return Optional.of("it goes by name alone, and another member is called " + node.name()
                    + " too; give it ${peer.address}, or set `replace: join_first` to have it run");
        }
        Optional<String> dispute = Optional.empty();
        // Agents that share a machine all report the loopback address, which is nobody's.
        if (byAddress && node.reportsItsAddress() && !Set.of("127.0.0.1", "::1").contains(node.address())) {
            dispute =
                    rival(cluster, node, List.of("address")).map(other -> "the address is also " + other.name() + "'s");
        }
        if (claims.contains("id")) {
            return dispute.or(() ->
                    rival(cluster, node, List.of("id")).map(other -> "${peer.id} is also " + other.name() + "'s"));
        }
        // Other outputs matter only if nothing else tells the node apart, and only if they do tell nodes apart.
        return byName || byAddress || claims.isEmpty()
                ? dispute
                : rival(cluster, node, claims)
                        .filter(other -> isUniqueAmongMembers(cluster, claims))
                        .map(other -> "${peer." + claims.get(0) + "} is also " + other.name()
                                + "'s; if nodes may share it, give the step ${peer.name} too");
    }

    /** As an id is, and a zone is not. */
    private static boolean isUniqueAmongMembers(Cluster cluster, List<String> facts) {
        Set<List<Value>> seen = new HashSet<>();
        return cluster.nodes().all().stream()
                .filter(other -> other.stage().enlisted() && !other.isGone())
                .map(other -> facts.stream()
                        .flatMap(fact -> Stream.ofNullable(other.fact(fact)))
                        .toList())
                .allMatch(values -> values.isEmpty() || seen.add(values));
    }

    /** A leader's word outweighs a follower's. */
    private static Optional<Node> rival(Cluster cluster, Node node, List<String> facts) {
        return (node.isLeader() ? Stream.of(cluster.leaders()) : cluster.nodes().groups().stream())
                .flatMap(group -> group.all().stream())
                .filter(other -> other.stage().enlisted() && !other.isGone() && !other.equals(node))
                .filter(other -> facts.stream().allMatch(fact -> isSame(node.fact(fact), other.fact(fact))))
                .findFirst();
    }

    private static boolean isSame(@Nullable Value one, @Nullable Value other) {
        return one != null
                && other != null
                && one.text().strip().equalsIgnoreCase(other.text().strip());
    }
}
