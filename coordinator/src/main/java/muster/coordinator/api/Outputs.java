package muster.coordinator.api;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;
import muster.coordinator.secrets.Secrecy;

/** The outputs that operators may read, as secret as today's plan says. What it no longer has stays as it was stored. */
public final class Outputs {
    private static final int SHORTEST_TOKEN = 8;

    private final Plan plan;
    private final Map<String, Value> values = new TreeMap<>();
    private final Set<String> madePublic = new HashSet<>();
    private final Map<String, Set<String>> secretByRole = new HashMap<>();
    private final Map<String, Set<String>> publicByRole = new HashMap<>();

    private Outputs(Plan plan) {
        this.plan = plan;
    }

    /**
     * Those of init and finish, and each node's own as {@code NODE.NAME} under {@code node}. A public one counts as
     * secret if it turns out to hold one.
     */
    public static Map<String, Value> of(Snapshot snapshot, Plan plan, Secrecy secrecy, boolean secrets) {
        Outputs outputs = new Outputs(plan);
        Map<String, Value> ofCluster = new TreeMap<>(snapshot.cluster().finish().values());
        ofCluster.keySet().removeIf(key -> !key.startsWith(Reference.Scope.FINISH.keyOf("")));
        Optional.ofNullable(snapshot.cluster().formation())
                .ifPresent(formation -> ofCluster.putAll(formation.outputs()));
        ofCluster.forEach((key, value) -> outputs.add(plan.leader(), key, key, value));
        for (NodeRecord node : snapshot.nodes()) {
            if (node.removal() == null) {
                Reference.Scope.NODE
                        .among(node.progress().ledger().values())
                        .forEach((name, value) ->
                                outputs.add(node.role(), "node." + name, "node." + node.name() + "." + name, value));
            }
        }
        return outputs.shown(secrecy, secrets);
    }

    private void add(String role, String key, String shownAs, Value stored) {
        boolean secret = secretByRole
                        .computeIfAbsent(role, unused -> plan.outputKeys(role, true))
                        .contains(key)
                || (stored.secret()
                        && !publicByRole
                                .computeIfAbsent(role, unused -> plan.outputKeys(role, false))
                                .contains(key));
        if (stored.secret() && !secret) {
            madePublic.add(shownAs);
        }
        values.put(shownAs, new Value(stored.text(), secret));
    }

    private Map<String, Value> shown(Secrecy secrecy, boolean secrets) {
        List<String> hidden = values.values().stream()
                .filter(value -> value.secret() && value.text().length() >= SHORTEST_TOKEN)
                .map(Value::text)
                .toList();
        values.replaceAll((key, value) -> value.secret()
                        || secrecy.declaredIn(value.text(), plan).isPresent()
                        || (madePublic.contains(key) && hidden.stream().anyMatch(value.text()::contains))
                ? new Value(secrets ? value.text() : "", true)
                : value);
        return values;
    }
}
