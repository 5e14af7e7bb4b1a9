package muster.coordinator.plan;

import static java.util.Objects.requireNonNullElse;

import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A plan as it was written, with the scripts that it names: what is stored, and what is handed to a server.
 *
 * @param recipe the text of the recipe that it extends, or empty
 * @param cluster from the command line, as {@code vars} are
 */
public record PlanSource(
        String name,
        String text,
        String recipe,
        Map<String, String> scripts,
        @Nullable String cluster,
        @Nullable Map<String, String> vars) {
    public PlanSource(String name, String text, String recipe, Map<String, String> scripts) {
        this(name, text, recipe, scripts, null, null);
    }

    public Overrides overrides() {
        return new Overrides(cluster, requireNonNullElse(vars, Map.of()));
    }

    public PlanSource with(Overrides given) {
        return new PlanSource(
                name,
                text,
                recipe,
                scripts,
                given.cluster(),
                given.vars().isEmpty() ? null : new TreeMap<>(given.vars()));
    }

    public PlanSource withVars(Map<String, String> given) {
        return with(new Overrides(cluster, given));
    }

    /** With this version's text of its recipe, so that an upgrade brings the recipe's fixes. */
    public PlanSource withOwnRecipe() {
        return new PlanSource(name, text, "", scripts, cluster, vars);
    }
}
