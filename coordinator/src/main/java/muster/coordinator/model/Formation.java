package muster.coordinator.model;

import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/**
 * One forming of the cluster, from the choice of a founder until {@code down}.
 *
 * @param outputs those of {@code init}, by reference key
 */
public record Formation(String id, String founder, String founderKey, boolean initialized, Map<String, Value> outputs) {
    public Formation withoutOutputs() {
        return new Formation(id, founder, founderKey, initialized, Map.of());
    }

    public Formation concealing(Set<String> keys) {
        Map<String, Value> marked = new TreeMap<>(outputs);
        marked.replaceAll((key, value) -> keys.contains(key) ? new Value(value.text(), true) : value);
        return new Formation(id, founder, founderKey, initialized, marked);
    }
}
