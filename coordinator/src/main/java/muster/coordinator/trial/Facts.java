package muster.coordinator.trial;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;
import muster.coordinator.plan.Template;
import muster.protocol.Task;
import muster.protocol.util.Json;

/**
 * What the references of a step come to, for a step that the test runs by itself.
 *
 * @param outputs as {@code muster output} names them
 */
public record Facts(Plan plan, List<Listing> nodes, Map<String, String> outputs) {
    public static String addressOf(Listing node) {
        return requireNonNull(node.address()).host();
    }

    /** Two machines may share a name, so an id comes first. */
    Listing node(String nameOrId) {
        return Stream.concat(
                        nodes.stream().filter(node -> nameOrId.equals(node.id())),
                        nodes.stream().filter(node -> node.name().equals(nameOrId)))
                .findFirst()
                .orElseThrow(() -> new Broken(nameOrId + " is not listed"));
    }

    /** What no step has made yet is empty. */
    String fill(Template template, Listing node) {
        return template.fill(reference -> valueOf(reference, node));
    }

    Map<String, String> variablesOf(Listing node) {
        Map<String, String> variables =
                new TreeMap<>(Task.Context.describing(plan.cluster(), node.name(), node.role(), addressOf(node)));
        variables.put("MUSTER_CLUSTER_ID", "");
        variables.put("MUSTER_EVICTED", "");
        variables.put(
                "MUSTER_LEADERS",
                ofRole(plan.leader())
                        .filter(other -> !other.equals(node))
                        .map(Facts::addressOf)
                        .collect(Collectors.joining(",")));
        return variables;
    }

    private String valueOf(Reference reference, Listing node) {
        Optional<String> var = reference.varName();
        if (reference.scope() == Reference.Scope.ROLE) {
            List<Listing> role = ofRole(reference.role()).toList();
            if (reference.isCollected()) {
                return Json.text(role.stream()
                        .collect(Collectors.toMap(Listing::name, each -> factOf(each, reference.fact()))));
            }
            return var.isEmpty() && reference.fact().equals("count")
                    ? String.valueOf(role.size())
                    : role.stream()
                            .map(each -> var.map(name -> varOf(each, name))
                                    .orElseGet(() -> reference.fact().equals("names") ? each.name() : addressOf(each)))
                            .collect(Collectors.joining(","));
        }
        return var.map(name -> varOf(node, name)).orElseGet(() -> switch (reference.scope()) {
            case NODE -> factOf(node, reference.name());
            case SECRET -> reference.pick(secret(reference.secretName()));
            default -> outputs.getOrDefault(reference.key(), "");
        });
    }

    private String secret(String name) {
        Plan.Secret secret = requireNonNull(plan.secrets().get(name));
        return secret.origin() == Plan.Secret.Origin.ENV
                ? requireNonNullElse(System.getenv(secret.location()), "")
                : Ran.of(new ProcessBuilder("sh", "-ec", secret.location()), "", Duration.ofMinutes(2))
                        .out()
                        .stripTrailing();
    }

    private String factOf(Listing node, String fact) {
        return switch (fact) {
            case "name" -> node.name();
            case "role" -> node.role();
            case "address" -> addressOf(node);
            default -> outputs.getOrDefault("node." + node.name() + "." + fact, "");
        };
    }

    private String varOf(Listing node, String name) {
        return plan.var(name, node.role(), node).orElse("");
    }

    private Stream<Listing> ofRole(String role) {
        return nodes.stream().filter(node -> node.role().equals(role)).sorted(Comparator.comparing(Listing::name));
    }
}
