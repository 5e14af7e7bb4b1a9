package muster.coordinator.plan;

import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;
import muster.protocol.util.Text;

/** {@code when}: whether a step or a note is a part of the plan at all. It is settled as the plan is read. */
final class Conditions {

    private final Problems problems;
    private final IdentityHashMap<Step, Template> ofSteps = new IdentityHashMap<>();
    private final Map<String, Place> firstUse = new HashMap<>();
    private final Set<String> deciding = new TreeSet<>();
    private final Set<String> named = new TreeSet<>();

    Conditions(Problems problems) {
        this.problems = problems;
    }

    /** The vars that a {@code when} goes by. */
    Set<String> deciding() {
        return deciding;
    }

    /** Those, and the vars of whatever has a {@code when}: none is unused for being switched off. */
    Set<String> named() {
        return named;
    }

    /** A step's shell and {@code fixed} compare text, so each switch is spelt {@code true} or {@code false}. */
    Map<String, String> respelt(Map<String, String> vars) {
        Map<String, String> plain = new TreeMap<>(vars);
        plain.replaceAll((name, value) -> deciding.contains(name)
                ? Fields.flagIn(value).map(String::valueOf).orElse(value)
                : value);
        return plain;
    }

    void note(Step step, Fields fields) {
        read(fields, step.references()).ifPresent(condition -> ofSteps.put(step, condition));
    }

    List<Step> kept(List<Step> steps, Map<String, String> vars) {
        return steps.stream()
                .filter(step -> !ofSteps.containsKey(step) || holds(ofSteps.get(step), vars))
                .toList();
    }

    boolean holds(Fields fields, Stream<Reference> used, Map<String, String> vars) {
        return read(fields, used).map(condition -> holds(condition, vars)).orElse(true);
    }

    private Optional<Template> read(Fields fields, Stream<Reference> used) {
        Optional<Template> condition = new ValueReader(problems).template(fields, "when");
        if (condition.isEmpty()) {
            return condition;
        }
        String text = condition.get().toString();
        List<Reference> references = condition.get().references();
        if (Fields.flagIn(text).isEmpty()
                && !(references.size() == 1
                        && references.get(0).scope() == Reference.Scope.VAR
                        && text.equals(references.get(0).toString()))) {
            fields.error(
                    "when",
                    "'when' cannot be '" + Text.shorten(text, 80) + "'",
                    "Use one var that is true or false, as in: when: ${var.tls}. To ask the node, use 'unless'.");
            return Optional.empty();
        }
        references.forEach(reference -> deciding.add(reference.name()));
        Stream.concat(references.stream(), used)
                .flatMap(reference -> reference.varName().stream())
                .forEach(named::add);
        return condition;
    }

    private boolean holds(Template condition, Map<String, String> vars) {
        String answer = condition.fill(reference -> vars.getOrDefault(reference.name(), ""));
        if (Fields.flagIn(answer).isEmpty()) {
            String var = condition.references().get(0).name();
            problems.error(
                    firstUse.computeIfAbsent(var, unused -> condition.place()),
                    vars.containsKey(var)
                            ? "the var '" + var + "' cannot be '" + Text.shorten(answer, 80) + "'"
                            : "there is no var '" + var + "'",
                    "Set it to true or false, under 'vars' or with --var.");
        }
        return Fields.flagIn(answer).orElse(false);
    }
}
