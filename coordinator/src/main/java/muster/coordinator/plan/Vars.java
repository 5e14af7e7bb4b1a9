package muster.coordinator.plan;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import muster.coordinator.MusterException;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Reads a mapping of vars, wherever it stands. */
public final class Vars {
    private Vars() {}

    /** From {@code --var NAME=VALUE}, over the JSON object in {@code MUSTER_VARS}. */
    public static Map<String, String> given(@Nullable String json, List<String> assignments) {
        Problems problems = new Problems();
        Map<String, String> vars = json == null
                ? new TreeMap<>()
                : read(Fields.of(YamlParser.parse("MUSTER_VARS", json, problems), "MUSTER_VARS", problems));
        problems.throwIfAny();
        for (String assignment : assignments) {
            String[] sides = assignment.split("=", 2);
            if (sides.length < 2 || !StepReader.IDENTIFIER.matcher(sides[0]).matches()) {
                throw MusterException.usage("--var takes NAME=VALUE, with a name of letters, digits, '_' and '-', not '"
                        + Text.printable(Text.shorten(assignment, 80)) + "'");
            }
            vars.put(sides[0], sides[1]);
        }
        return vars;
    }

    /** A null leaves the var unset, as in Terraform. */
    static Map<String, String> read(Fields given) {
        Map<String, String> vars = new TreeMap<>();
        for (String name : PlanReader.identifiers(given, "var")) {
            given.text(name).ifPresent(value -> vars.put(name, value));
        }
        return vars;
    }
}
