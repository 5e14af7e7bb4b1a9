package muster.coordinator.plan;

import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;

/** Checks that each var that a step names has a value on every node that can run it. Only a command that runs the plan needs that. */
public final class VarChecker {
    private VarChecker() {}

    public static void check(Plan plan, List<Listing> nodes, Problems problems) {
        for (Listing node : nodes) {
            plan.switches().stream()
                    .filter(node.ownVars()::containsKey)
                    .forEach(name -> problems.error(
                            new Place("the node list", 0),
                            "the node '" + node.name() + "' cannot have its own '" + name
                                    + "', which decides what steps its role has",
                            "Set it for the plan or the role."));
        }
        Set<String> onNodes =
                nodes.stream().flatMap(node -> node.ownVars().keySet().stream()).collect(Collectors.toSet());
        for (Plan.Role role : plan.roles().values()) {
            List<Listing> own = nodes.stream()
                    .filter(node -> node.role().equals(role.name()))
                    .toList();
            CertificateSteps.checkFilled(plan, role, null, problems);
            own.stream()
                    .filter(node -> !node.ownVars().isEmpty())
                    .forEach(node -> CertificateSteps.checkFilled(plan, role, node, problems));
            role.allSteps()
                    .filter(step -> !step.phase().isClusterWide() || role.name().equals(plan.leader()))
                    .forEach(step -> step.templates()
                            .forEach(template -> template.references().stream()
                                    .filter(reference -> reference.varName().isPresent())
                                    .distinct()
                                    .forEach(reference -> {
                                        String name = reference.varName().orElseThrow();
                                        Plan.Role whose = roleOf(reference, step, role, plan);
                                        if (plan.var(name, whose.name(), null).isPresent()) {
                                            return;
                                        }
                                        if (onNodes.contains(name)
                                                && (step.phase() != Phase.FINISH
                                                        || reference.scope() != Reference.Scope.VAR)) {
                                            requireOfEach(
                                                    nodes.stream()
                                                            .filter(node ->
                                                                    node.role().equals(whose.name()))
                                                            .toList(),
                                                    name,
                                                    template.placeOf(reference),
                                                    problems);
                                        } else {
                                            report(plan, whose, reference, template, problems);
                                        }
                                    })));
        }
    }

    private static Plan.Role roleOf(Reference reference, Step step, Plan.Role role, Plan plan) {
        return switch (reference.scope()) {
            case ROLE -> plan.roles().getOrDefault(reference.role(), role);
            case VIA -> plan.roles().getOrDefault(plan.leader(), role);
            case NODE -> step.isDelegated() ? plan.roles().getOrDefault(plan.leader(), role) : role;
            default -> role;
        };
    }

    private static void requireOfEach(List<Listing> nodes, String name, Place place, Problems problems) {
        nodes.stream()
                .filter(node -> !node.ownVars().containsKey(name))
                .findFirst()
                .ifPresent(node -> problems.error(
                        place,
                        "the node '" + node.name() + "' has no var '" + name + "'",
                        "Give it one in the node list, or add a default under the plan's 'vars'."));
    }

    private static void report(Plan plan, Plan.Role role, Reference reference, Template template, Problems problems) {
        String name = reference.varName().orElseThrow();
        boolean elsewhere =
                plan.roles().values().stream().anyMatch(other -> other.vars().containsKey(name));
        Set<String> known = new TreeSet<>(plan.vars().keySet());
        known.addAll(role.vars().keySet());
        problems.error(
                template.placeOf(reference),
                "there is no var '" + name + "'" + (elsewhere ? " for the role '" + role.name() + "'" : ""),
                Problems.nearest(name, known)
                                .map(meant -> "Did you mean '" + meant + "'?")
                                .orElse("Add it under 'vars', or give it with --var.")
                        + template.adviceToEscape(reference));
    }
}
