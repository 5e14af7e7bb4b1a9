package muster.coordinator.plan;

import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** What the command line sets in the place of the plan's own. */
public record Overrides(@Nullable String cluster, Map<String, String> vars) {
    public static final Overrides NONE = new Overrides(null, Map.of());

    /** With those earlier vars that it does not set itself. */
    public Overrides over(Overrides earlier) {
        Map<String, String> all = new TreeMap<>(earlier.vars());
        all.putAll(vars);
        return new Overrides(cluster, all);
    }
}
