package muster.coordinator.plan;

import java.util.EnumMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.protocol.util.Text;

/** Checks that each reference will have a value by the time its step runs, on every node that can run it. */
final class ReferenceChecker {
    static final List<String> NODE_FACTS = List.of("name", "role", "address");

    static final List<String> ROLE_FACTS = List.of("addresses", "names", "count");

    private final Plan plan;
    private final Problems problems;

    ReferenceChecker(Plan plan, Problems problems) {
        this.plan = plan;
        this.problems = problems;
    }

    void check() {
        for (Plan.Role role : plan.roles().values()) {
            for (Phase phase : Phase.values()) {
                if (phase.isClusterWide() && !role.name().equals(plan.leader())) {
                    continue;
                }
                Set<String> earlier = new TreeSet<>();
                Map<Reference.Scope, Optional<Set<String>>> asUsual = new EnumMap<>(Reference.Scope.class);
                Map<Reference.Scope, Optional<Set<String>>> onLeader = new EnumMap<>(Reference.Scope.class);
                for (Step step : role.steps(phase)) {
                    Map<Reference.Scope, Optional<Set<String>>> before =
                            step.where() == Step.Where.LEADER ? onLeader : asUsual;
                    step.templates()
                            .forEach(template -> new LinkedHashSet<>(template.references()).forEach(reference -> {
                                Optional<Set<String>> known = before.computeIfAbsent(
                                        reference.scope(), scope -> available(scope, role, phase, step.isDelegated()));
                                if (!(earlier.contains(reference.name()) && fills(step, reference.scope()))) {
                                    check(reference, template, known, phase, role);
                                }
                            }));
                    step.action().argv().forEach(this::warnOfSecretArgument);
                    step.action().args().forEach(this::warnOfSecretArgument);
                    earlier.addAll(step.capture().names());
                }
            }
        }
    }

    /** Whether an output of this phase is visible in this scope to the phase's later steps. */
    private static boolean fills(Step step, Reference.Scope scope) {
        Phase phase = step.phase();
        if (step.where() == Step.Where.LEADER) {
            return scope == Reference.Scope.PEER;
        }
        return scope.name().equals(phase.name())
                || (scope == Reference.Scope.NODE && phase != Phase.ADMIT && phase != Phase.FINISH);
    }

    private void check(
            Reference reference, Template template, Optional<Set<String>> known, Phase phase, Plan.Role role) {
        BiConsumer<String, String> error = (what, fix) ->
                problems.error(template.placeOf(reference), what, fix + template.adviceToEscape(reference));
        String scope = Text.lower(reference.scope());
        if (known.isEmpty()) {
            error.accept(
                    reference + " has no value in '" + phase.key() + "'",
                    switch (reference.scope()) {
                        case PEER ->
                            "'peer' is for admit and evict, for drain, and for a step with `where: leader`; use ${node."
                                    + reference.name() + "} for the node itself.";
                        case ADMIT -> "Use it in 'join': the node that runs init is never admitted.";
                        default ->
                            "Move the step to a later phase or, if this is the 'env' of a plan or role, give it to the steps that need it.";
                    });
            return;
        }
        String name = reference.scope() == Reference.Scope.SECRET ? reference.secretName() : reference.name();
        // A var may come from outside the plan, so it is for VarChecker.
        if (known.get().contains(name)
                || (reference.varName().isPresent()
                        && (reference.scope() != Reference.Scope.ROLE
                                || plan.roles().containsKey(reference.role())))) {
            return;
        }
        switch (reference.scope()) {
            case SECRET ->
                error.accept(
                        "there is no " + scope + " '" + name + "'",
                        Problems.suggest(name, known.get(), "Add it under '" + scope + "s'."));
            case ROLE -> reportRole(reference, error, known.get());
            default -> {
                boolean halfMade = reference.scope() != Reference.Scope.INIT
                        && reference.scope() != Reference.Scope.ADMIT
                        && phase.compareTo(Phase.JOIN) > 0
                        && role.name().equals(plan.leader())
                        && (outputs(role, Phase.INIT).contains(name)
                                || outputs(role, Phase.JOIN).contains(name));
                error.accept(
                        "no earlier step makes " + reference + (halfMade ? " on every node" : ""),
                        halfMade
                                ? "Give both init and join a step with output: " + name
                                : Problems.nearest(name, known.get())
                                        .map(meant -> "Did you mean ${" + scope + "." + meant + "}?")
                                        .orElse(
                                                name.contains(".")
                                                        ? "No output's name has a dot."
                                                        : "Add 'output: " + name + "' to an earlier "
                                                                + (reference
                                                                                        .scope()
                                                                                        .compareTo(
                                                                                                Reference.Scope.FINISH)
                                                                                <= 0
                                                                        ? scope + " step."
                                                                        : "step of that node.")));
            }
        }
    }

    private void reportRole(Reference reference, BiConsumer<String, String> error, Set<String> known) {
        Plan.Role role = plan.roles().get(reference.role());
        String fact = reference.fact();
        boolean halfMade = role != null
                && role.name().equals(plan.leader())
                && !role.makersOf(fact).isEmpty();
        error.accept(
                reference + (halfMade ? " is not made on every node" : " names an unknown role or fact"),
                halfMade
                        ? "Give both init and join a step with output: " + fact
                        : role == null
                                        || Problems.nearest(reference.name(), known)
                                                .isPresent()
                                ? Problems.suggest(reference.name(), known, "")
                                : "Add 'output: " + fact + "' to a step of that role, or use one of: "
                                        + String.join(", ", factsOf(role)) + ".");
    }

    private Set<String> factsOf(Plan.Role role) {
        Set<String> facts = ownBefore(role, Phase.FINISH);
        facts.removeAll(Set.of("name", "role"));
        facts.addAll(ROLE_FACTS);
        return facts;
    }

    /** The names in a scope when a phase begins; empty if the scope means nothing there. */
    private Optional<Set<String>> available(Reference.Scope scope, Plan.Role role, Phase phase, boolean onLeader) {
        Plan.Role leader = plan.leaderRole();
        boolean leads = role.name().equals(plan.leader());

        return Optional.ofNullable(
                switch (scope) {
                    case VAR -> plan.vars().keySet();
                    case SECRET -> plan.secrets().keySet();
                    case ROLE ->
                        plan.roles().values().stream()
                                .flatMap(each -> factsOf(each).stream().map(fact -> each.name() + "." + fact))
                                .collect(Collectors.toCollection(TreeSet::new));
                    case INIT ->
                        phase.compareTo(Phase.INIT) < 0
                                ? null
                                : phase == Phase.INIT ? Set.<String>of() : outputs(leader, Phase.INIT);
                    case FINISH -> phase == Phase.FINISH ? Set.<String>of() : null;
                    case ADMIT ->
                        phase == Phase.ADMIT
                                ? Set.<String>of()
                                : phase == Phase.JOIN || (!leads && phase.compareTo(Phase.JOIN) > 0)
                                        ? outputs(role, Phase.ADMIT)
                                        : null;
                    case NODE ->
                        onLeader
                                ? ownBefore(leader, phase == Phase.FINISH ? phase : Phase.READY)
                                : ownBefore(role, phase);
                    case VIA -> phase.compareTo(Phase.JOIN) >= 0 && !onLeader ? ownBefore(leader, Phase.READY) : null;
                    case PEER -> onLeader && phase != Phase.FINISH ? ownBefore(role, phase) : null;
                });
    }

    private Set<String> ownBefore(Plan.Role role, Phase phase) {
        Set<String> names = new TreeSet<>(NODE_FACTS);
        for (Phase own : Phase.values()) {
            if (own.compareTo(phase) < 0 && !own.isDelegated() && !own.isClusterWide() && !own.isDeparture()) {
                Set<String> made = outputs(role, own);
                if (own == Phase.JOIN && role.name().equals(plan.leader())) {
                    made.retainAll(outputs(role, Phase.INIT));
                }
                names.addAll(made);
            }
        }
        return names;
    }

    private void warnOfSecretArgument(Template argument) {
        for (Reference reference : argument.references()) {
            boolean secret =
                    switch (reference.scope()) {
                        case SECRET -> true;
                        case VAR -> false;
                        case ROLE ->
                            reference.isCollected()
                                    && Stream.ofNullable(plan.roles().get(reference.role()))
                                            .flatMap(role -> role.makersOf(reference.fact()).stream())
                                            .anyMatch(step -> step.capture().secret());
                        default ->
                            plan.steps()
                                    .anyMatch(step -> step.capture().secret()
                                            && step.capture().names().contains(reference.name()));
                    };
            if (secret) {
                problems.warn(
                        argument.place(),
                        reference + " is secret, and every user of the node can read a process's arguments",
                        "Pass it with 'env' or 'stdin' if the program allows.");
            }
        }
    }

    private static Set<String> outputs(Plan.Role role, Phase phase) {
        return role.steps(phase).stream()
                .flatMap(step -> step.capture().names().stream())
                .collect(Collectors.toCollection(TreeSet::new));
    }
}
