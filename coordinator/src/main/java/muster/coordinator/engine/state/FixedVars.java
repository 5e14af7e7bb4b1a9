package muster.coordinator.engine.state;

import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Plan;
import muster.protocol.util.Text;

/** The plan's {@code fixed} vars. Each member has the values that it joined with, so they outlive the store. */
public final class FixedVars {
    // Kept among the outputs. No reference can name it.
    private static final String PREFIX = "fixed.";

    private FixedVars() {}

    /** Throws if a member on record joined with another value. */
    public static void check(Cluster cluster, Plan plan) {
        firstChange(plan.fixed().isEmpty() ? Stream.empty() : cluster.nodes().all().stream(), plan)
                .ifPresent(change -> {
                    throw MusterException.refused(change);
                });
    }

    /** For an empty store, which learns of the members only after it has taken the plan. */
    public static Optional<String> changeFor(Cluster cluster, Node node) {
        return cluster.plan().fixed().isEmpty()
                ? Optional.empty()
                : firstChange(Stream.concat(Stream.of(node), cluster.leaders().members().stream()), cluster.plan());
    }

    /** As it joins; or later, for a member from before the var was fixed. */
    public static void record(Cluster cluster, Node node) {
        cluster.plan().fixed().keySet().stream()
                .filter(name -> !node.log().values().containsKey(PREFIX + name))
                .forEach(name -> node.log()
                        .putValues(
                                Map.of(PREFIX + name, Value.open(node.var(name).orElse("")))));
    }

    private static Optional<String> firstChange(Stream<Node> nodes, Plan plan) {
        return nodes.filter(node -> node.stage().enlisted()
                        && !node.progress().isHearsay()
                        && plan.roles().containsKey(node.role()))
                .flatMap(node -> plan.fixed().entrySet().stream()
                        .flatMap(var -> change(node, plan, var.getKey(), var.getValue()).stream()))
                .findFirst();
    }

    private static Optional<String> change(Node node, Plan plan, String name, Plan.Fixed fixed) {
        String had = Optional.ofNullable(node.log().values().get(PREFIX + name))
                .map(Value::text)
                .orElse(fixed.assumed());
        return plan.var(name, node.role(), node.place())
                .filter(wanted -> !wanted.equals(had))
                .map(wanted -> Text.printable(
                                "the var " + name + " is '" + wanted + "', and " + node.name() + " joined with '" + had
                                        + "'. It cannot change while the cluster has members, so nothing was changed. Set it back to go on with this cluster. "
                                        + fixed.advice())
                        .strip());
    }
}
