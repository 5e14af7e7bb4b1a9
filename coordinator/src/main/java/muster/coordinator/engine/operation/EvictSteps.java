package muster.coordinator.engine.operation;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Roles;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/** Chooses which of a departing node's {@code drain} and {@code evict} steps can run without striking another member. */
public record EvictSteps(Run run, Nodes nodes, Roles roles) {
    /** @param omitted a sentence for each step that cannot run, which leaves the eviction unconfirmed */
    record Chosen(List<Step> steps, List<String> omitted) {
        static final Chosen SKIPPED = new Chosen(List.of(), List.of("evict did not run, as --skip-evict asked"));
        static final Chosen NEEDLESS = new Chosen(List.of(), List.of());

        /** Steps that failed and were passed over. */
        List<String> tolerated(Node node) {
            return steps.stream()
                    .flatMap(step -> Stream.ofNullable(entryOf(node, step))
                            .map(StepLogRecord.Entry::result)
                            .filter(result -> result.status() != StepResult.Status.DONE)
                            .map(result -> step.label() + " failed: " + result.detail()))
                    .toList();
        }
    }

    Chosen of(Node node) {
        List<Step> all = node.rules().steps(Phase.EVICT);
        if (all.isEmpty() && !node.isRoleInPlan() && roles.mayHaveHadEvictSteps(node.role())) {
            return new Chosen(
                    all,
                    List.of("evict did not run: the role '" + node.role()
                            + "' and its steps are no longer in the plan"));
        }
        return among(node, all);
    }

    /** A drain could as easily strike the wrong member. */
    Chosen ofDrain(Node node) {
        return among(node, node.rules().steps(Phase.DRAIN));
    }

    private Chosen among(Node node, List<Step> all) {
        List<Step> steps = new ArrayList<>();
        List<String> omitted = new ArrayList<>();
        for (Step step : all) {
            boolean begun = entryOf(node, step) != null;
            missingValue(node, step)
                    .or(() -> begun ? Optional.empty() : disputedValue(node, step))
                    .ifPresentOrElse(why -> omitted.add(step.label() + " did not run: " + why), () -> steps.add(step));
        }
        return new Chosen(steps, omitted);
    }

    private static StepLogRecord.@Nullable Entry entryOf(Node node, Step step) {
        return node.log().entry(node.idPrefix() + step.id());
    }

    private Optional<String> missingValue(Node node, Step step) {
        return step.references()
                .filter(reference -> switch (reference.scope()) {
                    case PEER -> node.fact(reference.name()) == null;
                    case ADMIT -> !node.log().values().containsKey(reference.key());
                    // No role of the plan may use these steps any more, and then they were never checked.
                    case VAR -> node.var(reference.name()).isEmpty();
                    case SECRET -> !run.plan().secrets().containsKey(reference.secretName());
                    default -> false;
                })
                .findFirst()
                .map(reference -> "it needs " + reference + ", which is not known for " + node.name());
    }

    /** A step that goes by a node's own word could remove whichever member that word describes. */
    private Optional<String> disputedValue(Node node, Step step) {
        List<String> facts = step.references()
                .filter(reference -> reference.scope() == Reference.Scope.PEER)
                .map(Reference::name)
                .toList();
        List<String> claims = facts.stream()
                .distinct()
                .filter(fact -> run.plan().isNodesOutput(new Reference(Reference.Scope.PEER, fact))
                        || (!node.isRoleInPlan() && node.log().values().containsKey("node." + fact)))
                .toList();
        boolean byName = facts.contains("name") || step.mentions("MUSTER_PEER_NODE");
        boolean byAddress = facts.contains("address") || step.mentions("MUSTER_PEER_ADDRESS");
        if (step.knowsPeerByNameAlone()
                && node.rules().replace() != Plan.Replace.JOIN_FIRST
                && nodes.namesakesOf(node).findAny().isPresent()) {
            return Optional.of("it goes by name alone, and another member is called " + node.name()
                    + " too; give it ${peer.address}, or set `replace: join_first` to have it run");
        }
        Optional<String> dispute = Optional.empty();
        // Agents that share a machine all report the loopback address, which is nobody's.
        if (byAddress && node.reportsItsAddress() && !Set.of("127.0.0.1", "::1").contains(node.address())) {
            dispute = rival(node, List.of("address")).map(other -> "the address is also " + other.name() + "'s");
        }
        if (claims.contains("id")) {
            return dispute.or(
                    () -> rival(node, List.of("id")).map(other -> "${peer.id} is also " + other.name() + "'s"));
        }
        // Other outputs matter only if nothing else tells the node apart, and only if they do tell nodes apart.
        return byName || byAddress || claims.isEmpty()
                ? dispute
                : rival(node, claims)
                        .filter(other -> isUniqueAmongMembers(claims))
                        .map(other -> "${peer." + claims.get(0) + "} is also " + other.name()
                                + "'s; if nodes may share it, give the step ${peer.name} too");
    }

    /** As an id is, and a zone is not. */
    private boolean isUniqueAmongMembers(List<String> facts) {
        Set<List<Value>> seen = new HashSet<>();
        return nodes.all().stream()
                .filter(other -> other.stage().enlisted() && !other.isGone())
                .map(other -> facts.stream()
                        .flatMap(fact -> Stream.ofNullable(other.fact(fact)))
                        .toList())
                .allMatch(values -> values.isEmpty() || seen.add(values));
    }

    /** A leader's word outweighs a follower's. */
    private Optional<Node> rival(Node node, List<String> facts) {
        return (node.isLeader() ? Stream.of(nodes.leaders()) : nodes.groups().stream())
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
