package muster.coordinator.plan;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/** Reads {@code fixed} and {@code notes}: what a plan has to tell its operator. */
public final class Remarks {
    private Remarks() {}

    /** @param address of a ready node of the leader role, which {@code ${node.X}} stands for in a note */
    public static List<String> notes(Plan plan, Listing leader, String address) {
        return plan.notes().stream()
                .map(note -> note.fill(reference -> reference.scope() == Reference.Scope.VAR
                        ? plan.var(reference.name(), leader.role(), leader).orElse("")
                        : switch (reference.name()) {
                            case "name" -> leader.name();
                            case "role" -> leader.role();
                            default -> address;
                        }))
                // Before a port, as in a URL.
                .map(note -> address.contains(":") ? note.replace(address + ":", "[" + address + "]:") : note)
                .toList();
    }

    static Map<String, Plan.Fixed> readFixed(List<Fields> layers, Conditions conditions) {
        Set<String> own = layers.get(layers.size() - 1).mapping("vars").keys();
        Map<String, Plan.Fixed> fixed = new TreeMap<>();
        Map<String, String> vars = new TreeMap<>();
        for (Fields layer : layers) {
            Fields beside = layer.mapping("vars");
            beside.keys().forEach(name -> vars.put(name, beside.text(name).orElse("")));
            Fields given = layer.mapping("fixed");
            for (String name : given.keys()) {
                if (!vars.containsKey(name)) {
                    given.error(
                            name,
                            "there is no var '" + name + "'",
                            Problems.suggest(name, vars.keySet(), "Add it under 'vars'."));
                }
                Optional<String> assumed = Optional.of(vars.getOrDefault(name, ""));
                Optional<String> advice;
                if (given.value(name).orElse(null) instanceof Yaml.Mapping) {
                    Fields rule = given.mapping(name).allowing(List.of("advice", "assumed"), "under a fixed var");
                    assumed = rule.text("assumed");
                    advice = rule.text("advice");
                } else {
                    advice = given.text(name);
                }
                fixed.put(
                        name,
                        new Plan.Fixed(
                                assumed.map(value -> conditions
                                                .respelt(Map.of(name, value))
                                                .get(name))
                                        .orElse(null),
                                advice.orElse("").strip(),
                                !own.contains(name)));
            }
        }
        return fixed;
    }

    static List<Template> readNotes(
            List<Fields> layers, Conditions conditions, Map<String, String> vars, Problems problems) {
        List<Template> notes = new ArrayList<>();
        for (Yaml item :
                layers.stream().flatMap(layer -> layer.list("notes").stream()).toList()) {
            Fields note = Fields.of(item, "a note", problems).allowing(List.of("text", "when"), "in a note");
            if (item instanceof Yaml.Mapping && !note.has("text")) {
                problems.error(note.place(), "this note has no 'text'", "Add what `muster up` should print.");
            }
            Template text = new ValueReader(problems).template(note, "text").orElse(Template.EMPTY);
            text.references().stream()
                    .filter(reference -> reference.scope() == Reference.Scope.VAR
                            ? !vars.containsKey(reference.name())
                            : reference.scope() != Reference.Scope.NODE
                                    || !ReferenceChecker.NODE_FACTS.contains(reference.name()))
                    .forEach(
                            reference -> note.error(
                                    "text",
                                    reference + " has no value in a note",
                                    "Use a var of the plan, ${node.name} or ${node.address}. For an output, name `muster output`."));
            if (conditions.holds(note, text.references().stream(), vars)) {
                notes.add(text);
            }
        }
        return notes;
    }
}
