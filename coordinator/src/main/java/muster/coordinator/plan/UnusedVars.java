package muster.coordinator.plan;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Warns of a var that no step names, which is most often a slip of the pen. */
final class UnusedVars {
    private final Problems problems;
    private final Set<String> switched;
    private final Map<String, Set<String>> usedByRole = new HashMap<>();
    private final Set<List<String>> warned = new HashSet<>();

    /** @param switched the vars that only a {@code when}, or what it has left out, may name */
    UnusedVars(Problems problems, Set<String> switched) {
        this.switched = switched;
        this.problems = problems;
    }

    void warn(Plan plan, Set<String> names, Function<String, Place> places) {
        Set<String> used = namedBy(
                Stream.concat(plan.references(), plan.notes().stream().flatMap(note -> note.references().stream())));
        names.forEach(name -> warn("no step", name, used, places.apply(name)));
    }

    /** Once for each role and name, however many nodes have it. */
    void warn(Plan.Role role, Fields vars) {
        for (String name : vars.keys()) {
            if (warned.add(List.of(role.name(), name))) {
                Set<String> used = usedByRole.computeIfAbsent(
                        role.name(), unused -> namedBy(role.allSteps().flatMap(Step::references)));
                warn("no step of the role '" + role.name() + "'", name, used, vars.placeOf(name));
            }
        }
    }

    private void warn(String who, String name, Set<String> used, Place place) {
        if (!used.contains(name) && !switched.contains(name)) {
            problems.warn(
                    place,
                    who + " uses the var '" + name + "'",
                    Problems.nearest(name, used)
                            .map(meant -> "Did you mean '" + meant + "'?")
                            .orElse("Remove it, or pass it to a step with 'env'."));
        }
    }

    private static Set<String> namedBy(Stream<Reference> references) {
        return references
                .flatMap(reference -> reference.varName().stream())
                .collect(Collectors.toCollection(TreeSet::new));
    }
}
