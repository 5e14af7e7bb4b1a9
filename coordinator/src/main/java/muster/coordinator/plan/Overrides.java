package muster.coordinator.plan;

import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What the command line sets in the place of the plan's own. */
public record Overrides(@Nullable String cluster, Map<String, String> vars) {
    public static final Overrides NONE = new Overrides(null, Map.of());
}
