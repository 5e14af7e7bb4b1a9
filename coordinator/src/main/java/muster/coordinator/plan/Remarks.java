package muster.coordinator.plan;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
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
        Map<String, Plan.Fixed> fixed = new TreeMap<>();
        Map<String, String> vars = new TreeMap<>();
        for (Fields layer : layers) {
            Fields own = layer.mapping("vars");
            own.keys().forEach(name -> vars.put(name, own.text(name).orElse("")));
            Fields given = layer.mapping("fixed");
            for (String name : given.keys()) {
                if (!vars.containsKey(name)) {
                    given.error(
                            name,
                            "there is no var '" + name + "'",
                            Problems.suggest(name, vars.keySet(), "Add it under 'vars'."));
                }
                fixed.put(
                        name,
                        new Plan.Fixed(
                                conditions.respelt(vars).getOrDefault(name, ""),
                                given.text(name).orElse("").strip()));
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
                            : reference.scope() != Reference.Scope.NODE || reference.isOutput())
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
