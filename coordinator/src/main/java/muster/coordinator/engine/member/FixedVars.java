package muster.coordinator.engine.member;

import static java.util.Objects.requireNonNull;

import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;
import muster.protocol.util.Text;

/** The plan's {@code fixed} vars. Each member has the values that it joined with, so they outlive the store. */
public final class FixedVars {
    // Kept among the outputs. No reference can name it.
    private static final String PREFIX = "fixed.";

    private FixedVars() {}

    /** Throws if a member on record joined with another value. */
    public static void check(Nodes nodes, Plan plan) {
        firstChange(nodes, plan.fixed().isEmpty() ? Stream.empty() : nodes.all().stream(), plan)
                .ifPresent(change -> {
                    throw MusterException.refused(change);
                });
    }

    /** For an empty store, which learns of the members only after it has taken the plan. */
    public static Optional<String> changeFor(Nodes nodes, Node node) {
        return nodes.run.plan().fixed().isEmpty()
                ? Optional.empty()
                : firstChange(
                        nodes, Stream.concat(Stream.of(node), nodes.leaders().members().stream()), nodes.run.plan());
    }

    /** As it joins. A member from before the var was fixed must first pass its check with that value, and the leaders theirs. */
    public static void record(Nodes nodes, Node node) {
        boolean recorded = nodes.run.plan().fixed().keySet().stream()
                .allMatch(name -> node.log().values().containsKey(PREFIX + name));
        if (recorded
                || (node.stage().wasReady()
                        && !(passesCheck(node)
                                && nodes.leaders().members().stream().allMatch(FixedVars::passesCheck)))) {
            return;
        }
        nodes.run.plan().fixed().keySet().stream()
                .filter(name -> !node.log().values().containsKey(PREFIX + name))
                .forEach(name -> node.log()
                        .putValues(
                                Map.of(PREFIX + name, Value.open(node.var(name).orElse("")))));
    }

    /** Where the recipe's default is not what the members have, or what {@code detect} has found before there are any. */
    public static Map<String, String> kept(Nodes nodes, Plan plan) {
        Map<String, String> kept = new TreeMap<>();
        plan.fixed().forEach((name, fixed) -> {
            if (fixed.open()) {
                nodes.witnesses()
                        .filter(node -> plan.roles().containsKey(node.role()) && !isSetCloser(plan, node, name))
                        .flatMap(node -> had(node, name, fixed).stream())
                        .findFirst()
                        .or(() -> foundByDetect(nodes, name))
                        .filter(value -> !value.equals(plan.vars().get(name)))
                        .ifPresent(value -> kept.put(name, value));
            }
        });
        return kept;
    }

    private static boolean passesCheck(Node node) {
        return !node.rules().has(Phase.CHECK)
                || node.findings().health().filter(PhaseResult::isDone).isPresent();
    }

    private static Optional<String> foundByDetect(Nodes nodes, String name) {
        return nodes.witnesses().findAny().isPresent()
                ? Optional.empty()
                : nodes.leaders().expected().stream()
                        .flatMap(leader ->
                                Stream.ofNullable(leader.findings().varsFound().get(name)))
                        .findFirst();
    }

    private static boolean isSetCloser(Plan plan, Node node, String name) {
        Listing place = node.machine().place();
        return requireNonNull(plan.roles().get(node.role())).vars().containsKey(name)
                || (place != null && place.ownVars().containsKey(name));
    }

    private static Optional<String> had(Node node, String name, Plan.Fixed fixed) {
        return Optional.ofNullable(node.log().values().get(PREFIX + name))
                .map(Value::text)
                .or(() -> Optional.ofNullable(fixed.assumed()));
    }

    private static Optional<String> firstChange(Nodes nodes, Stream<Node> some, Plan plan) {
        return some.filter(node -> nodes.isWitness(node) && plan.roles().containsKey(node.role()))
                .flatMap(node -> plan.fixed().entrySet().stream()
                        .flatMap(var -> change(node, plan, var.getKey(), var.getValue()).stream()))
                .findFirst();
    }

    private static Optional<String> change(Node node, Plan plan, String name, Plan.Fixed fixed) {
        String had = had(node, name, fixed).orElse(null);
        return plan.var(name, node.role(), node.machine().place())
                .filter(wanted -> had != null && !wanted.equals(had))
                .map(wanted -> Text.printable(
                                "the var " + name + " is '" + wanted + "', and " + node.name() + " joined with '" + had
                                        + "'. It cannot change while the cluster has members, so nothing was changed. To go on with this cluster, set it back, in the plan or with --var. "
                                        + fixed.advice())
                        .strip());
    }
}
