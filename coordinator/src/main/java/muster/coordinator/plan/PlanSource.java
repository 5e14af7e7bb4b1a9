package muster.coordinator.plan;

import static java.util.Objects.requireNonNullElse;

import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A plan as it was written, with the scripts that it names: what is stored, and what is handed to a server. A built-in
 * recipe is no part of it, so that an upgrade of muster brings that recipe's fixes and is no new goal.
 *
 * @param scripts also the files of any other recipe, each after {@link #OF_RECIPE}
 * @param cluster from the command line, as {@code vars} are
 */
public record PlanSource(
        String name,
        String text,
        Map<String, String> scripts,
        @Nullable String cluster,
        @Nullable Map<String, String> vars) {
    static final String OF_RECIPE = "recipe:";

    public PlanSource(String name, String text, Map<String, String> scripts) {
        this(name, text, scripts, null, null);
    }

    public Overrides overrides() {
        return new Overrides(cluster, requireNonNullElse(vars, Map.of()));
    }

    public PlanSource with(Overrides given) {
        return new PlanSource(
                name, text, scripts, given.cluster(), given.vars().isEmpty() ? null : new TreeMap<>(given.vars()));
    }

    public PlanSource withVars(Map<String, String> given) {
        return with(new Overrides(cluster, given));
    }
}
