package muster.coordinator.plan;

import static java.util.Objects.requireNonNull;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import muster.protocol.util.Text;

/** Refuses a plan whose roles would wait for each other for ever, by {@code after} or by outputs, and gives each role its order. */
final class WaitChecker {
    private static final List<Phase> WAITING =
            List.of(Phase.SETUP, Phase.PREPARE, Phase.INIT, Phase.ADMIT, Phase.JOIN, Phase.READY, Phase.CONFIGURE);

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
                .forEach(role -> waits.add(
                        Waits.Point.startOf(role, Phase.ADMIT),
                        Waits.Point.endOf(leader, Phase.INIT),
                        "'" + role + "' joins after init"));
        roles.values().forEach(this::linkOutputs);
        Map<String, Set<String>> named = new HashMap<>();
        roles.keySet().forEach(role -> named.put(role, linkAfter(role, settings.apply(role))));
        Map<String, Set<String>> direct = new HashMap<>(named);
        Map<String, Integer> ahead = new HashMap<>();
        for (Plan.Role role : roles.values()) {
            Fields own = settings.apply(role.name());
            if (!own.has("after") && !role.name().equals(leader)) {
                linkToLeader(role, own.place()).ifPresent(steps -> {
                    direct.put(role.name(), Set.of(leader));
                    ahead.put(role.name(), steps);
                });
            }
        }
        Map<String, Plan.Role> ordered = new LinkedHashMap<>();
        roles.forEach((name, role) -> ordered.put(
                name,
                role.ordered(new Plan.Order(
                        named.getOrDefault(name, Set.of()), closure(name, direct), ahead.getOrDefault(name, 0)))));
        return ordered;
    }

    private void linkOutputs(Plan.Role role) {
        for (Phase phase : WAITING) {
            List<Step> steps = phase == Phase.INIT && !role.name().equals(leader) ? List.of() : stepsOf(role, phase);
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
        Phase phase =
                user.phase() == Phase.CONFIGURE && maker.phase().changesMembers() ? Phase.CONFIGURE : maker.phase();
        // A node keeps its slot until it is ready, so the last has not joined before the others are.
        boolean inSlot = source.parallel() != Plan.Role.UNLIMITED && (phase == Phase.JOIN || phase == Phase.READY);
        Waits.Point made = inSlot
                ? Waits.Point.endOf(source.name(), Phase.READY)
                : new Waits.Point(source.name(), phase, stepsOf(source, phase).indexOf(maker));
        // A change does not begin without what was made before `configure`.
        Waits.Point waiting = user.phase() == Phase.CONFIGURE && phase != Phase.CONFIGURE
                ? Waits.Point.startOf(user.role(), Phase.CONFIGURE)
                : user;
        Optional<List<String>> cycle = waits.add(
                waiting, made, "'" + user.role() + "' needs " + reference + " at " + template.placeOf(reference));
        if (cycle.isPresent()) {
            problems.error(
                    template.placeOf(reference),
                    reference + " is in a cycle: it waits for " + maker.label() + " on every " + source.name()
                            + ", and that waits for this step"
                            + (inSlot ? ", since 'parallel' lets only some join at once" : "") + because(cycle.get()),
                    "Make the output in an earlier step, best in 'setup'; or use it in a later one, as in 'configure'.");
        } else if (user.phase() == Phase.CONFIGURE && phase == Phase.CONFIGURE) {
            warnOfHalfChange(user, reference, template);
        }
    }

    /** A node gives up its slot at such a step, by way of {@code ready}. */
    private void warnOfHalfChange(Waits.Point user, Reference reference, Template template) {
        Plan.Role role = requireNonNull(roles.get(user.role()));
        role.changes().stream()
                .limit(user.step())
                .filter(step -> role.limitsChanges()
                        && role.has(Phase.READY)
                        && step.capture().names().isEmpty())
                .findFirst()
                .ifPresent(step -> problems.warn(
                        template.placeOf(reference),
                        "a node may wait here for " + reference + ", and must then pass 'ready' with " + step.label()
                                + " done and this step not",
                        "If it would not, move " + step.label() + " below this step."));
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
                continue;
            }
            Optional<List<String>> cycle = follow(Waits.Point.startOf(role, Phase.CONFIGURE), other);
            if (cycle.isEmpty()) {
                after.add(other);
            } else {
                problems.error(
                        item.place(),
                        "'after' makes a cycle: '" + role + "' would wait for "
                                + (other.equals(role) ? "itself" : "'" + other + "', which waits for it")
                                + because(cycle.get()),
                        other.equals(role)
                                ? "Remove it. For one node at a time, set parallel: 1."
                                : "Remove one of these waits. An output that is made in 'setup' holds up no change.");
            }
        }
        return after;
    }

    /** The default, which gives way as far as the plan needs. Returns how many steps go ahead of the leaders; empty if all do. */
    private OptionalInt linkToLeader(Plan.Role role, Place place) {
        List<Step> steps = role.changes();
        if (follow(Waits.Point.startOf(role.name(), Phase.CONFIGURE), leader).isEmpty()) {
            return OptionalInt.of(0);
        }
        int ahead = 1;
        while (ahead <= steps.size()
                && (steps.get(ahead - 1).capture().names().isEmpty()
                        || follow(new Waits.Point(role.name(), Phase.CONFIGURE, ahead), leader)
                                .isPresent())) {
            ahead++;
        }
        // Otherwise the leaders wait for the whole role, as an `after` of theirs asks.
        if (ahead > steps.size()) {
            return OptionalInt.empty();
        }
        String maker = steps.get(ahead - 1).label();
        steps.stream()
                .limit(ahead)
                .filter(step -> step.capture().names().isEmpty())
                .findFirst()
                .ifPresent(step -> problems.warn(
                        place,
                        "on '" + role.name() + "', " + step.label()
                                + " does not wait for the leaders' change, since they need the output of " + maker,
                        "Move it below " + maker + "; or give the role after: []"));
        return OptionalInt.of(ahead);
    }

    private Optional<List<String>> follow(Waits.Point point, String other) {
        return waits.add(
                point, Waits.Point.endOf(other, Phase.CONFIGURE), "'" + point.role() + "' comes after '" + other + "'");
    }

    private static String because(List<String> reasons) {
        return reasons.isEmpty() ? "" : ": " + Text.shorten(String.join("; ", reasons), 600);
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

    /** On a member, the steps of {@code prepare} come first in {@code configure}. */
    private static List<Step> stepsOf(Plan.Role role, Phase phase) {
        return phase == Phase.CONFIGURE ? role.changes() : role.steps(phase);
    }
}
