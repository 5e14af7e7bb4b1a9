package muster.coordinator.plan;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import muster.protocol.util.Text;

/** Refuses a plan whose roles would wait for each other for ever, by {@code after} or by outputs, and gives each role its order. */
final class WaitChecker {
    private static final List<Phase> WAITING =
            List.of(Phase.SETUP, Phase.INIT, Phase.ADMIT, Phase.JOIN, Phase.READY, Phase.CONFIGURE);

    private final Map<String, Plan.Role> roles;
    private final String leader;
    private final Problems problems;
    private final Waits waits = new Waits();

    WaitChecker(Map<String, Plan.Role> roles, String leader, Problems problems) {
        this.roles = roles;
        this.leader = leader;
        this.problems = problems;
    }

    /** @param settings where a role's {@code after} stands, if it has one */
    Map<String, Plan.Role> order(Function<String, Fields> settings) {
        roles.keySet().stream()
                .filter(role -> !role.equals(leader))
                .forEach(role ->
                        waits.add(Waits.Point.startOf(role, Phase.ADMIT), Waits.Point.endOf(leader, Phase.INIT)));
        roles.values().forEach(this::linkOutputs);
        Map<String, Set<String>> named = new HashMap<>();
        roles.keySet().forEach(role -> named.put(role, linkAfter(role, settings.apply(role))));
        Map<String, Set<String>> direct = new HashMap<>(named);
        // The default gives way to whatever the plan says.
        for (String role : roles.keySet()) {
            if (!settings.apply(role).has("after") && follows(role, leader)) {
                direct.put(role, Set.of(leader));
            }
        }
        Map<String, Plan.Role> ordered = new LinkedHashMap<>();
        roles.forEach((name, role) -> ordered.put(
                name, role.ordered(new Plan.Order(named.getOrDefault(name, Set.of()), closure(name, direct)))));
        return ordered;
    }

    private void linkOutputs(Plan.Role role) {
        for (Phase phase : WAITING) {
            List<Step> steps = phase == Phase.INIT && !role.name().equals(leader) ? List.of() : role.steps(phase);
            for (int index = 0; index < steps.size(); index++) {
                Waits.Point point = new Waits.Point(role.name(), phase, index);
                steps.get(index)
                        .templates()
                        .forEach(template -> template.references().stream()
                                .filter(Reference::isCollected)
                                .distinct()
                                .forEach(reference -> link(point, reference, template)));
            }
        }
    }

    private void link(Waits.Point user, Reference reference, Template template) {
        Plan.Role source = roles.get(reference.role());
        List<Step> makers = source == null ? List.of() : source.makersOf(reference.fact());
        if (source == null || makers.isEmpty()) {
            return;
        }
        Step maker = makers.get(makers.size() - 1);
        Phase phase = maker.phase();
        // A node keeps its slot until it is ready, so the last has not joined before the others are.
        boolean inSlot = source.parallel() != Plan.Role.UNLIMITED && (phase == Phase.JOIN || phase == Phase.READY);
        Waits.Point made = inSlot
                ? Waits.Point.endOf(source.name(), Phase.READY)
                : new Waits.Point(source.name(), phase, source.steps(phase).indexOf(maker));
        // A change does not begin without what was made before `configure`.
        Waits.Point waiting = user.phase() == Phase.CONFIGURE && phase != Phase.CONFIGURE
                ? Waits.Point.startOf(user.role(), Phase.CONFIGURE)
                : user;
        if (!waits.add(waiting, made)) {
            problems.error(
                    template.placeOf(reference),
                    reference + " is in a cycle: it waits for " + maker.label() + " on every " + source.name()
                            + ", and that waits for this step"
                            + (inSlot ? ", since 'parallel' lets only some join at once" : ""),
                    "Make the output in an earlier step, best in 'setup'; or use it in a later one, as in 'configure'.");
        }
    }

    private Set<String> linkAfter(String role, Fields settings) {
        Set<String> after = new TreeSet<>();
        for (Yaml.Scalar item : settings.scalars("after")) {
            String other = item.text();
            if (!roles.containsKey(other)) {
                problems.error(
                        item.place(),
                        "'after' names '" + Text.shorten(other, 80) + "', which is not a role",
                        Problems.suggest(other, roles.keySet(), ""));
            } else if (follows(role, other)) {
                after.add(other);
            } else {
                problems.error(
                        item.place(),
                        "'after' makes a cycle: '" + role + "' would wait for "
                                + (other.equals(role)
                                        ? "itself"
                                        : "'" + other + "', which waits for it by 'after' or for an output"),
                        other.equals(role)
                                ? "Remove it. For one node at a time, set parallel: 1."
                                : "Remove one of the two waits.");
            }
        }
        return after;
    }

    private boolean follows(String role, String other) {
        return waits.add(Waits.Point.startOf(role, Phase.CONFIGURE), Waits.Point.endOf(other, Phase.CONFIGURE));
    }

    private static Set<String> closure(String role, Map<String, Set<String>> direct) {
        Set<String> all = new TreeSet<>();
        Deque<String> open = new ArrayDeque<>(direct.getOrDefault(role, Set.of()));
        while (!open.isEmpty()) {
            String next = open.remove();
            if (all.add(next)) {
                open.addAll(direct.getOrDefault(next, Set.of()));
            }
        }
        return all;
    }
}
