package muster.coordinator.migrate;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Function;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.plan.Listing;
import muster.protocol.Endpoint;
import muster.protocol.util.Digests;
import muster.protocol.util.Json;

/** What the module of 0.1.0 kept in Terraform's state for a node list: the SHA-256 of Terraform's JSON for it. */
public final class InheritedDigests {
    private InheritedDigests() {}

    /** For a store that names no Terraform state: whether it holds the cluster of the state that this run is for. */
    public static boolean isClaimed(Lineage lineage, List<NodeRecord> stored, List<Listing> listed) {
        return (!lineage.inherited().isEmpty() && of(NodeRecord.listOf(stored)).contains(lineage.inherited()))
                || lineage.sharesAMachine(stored, listed);
    }

    /** One for each usual spelling, since the store has the list only as it was understood. */
    public static Set<String> of(List<Listing> nodes) {
        Set<String> digests = new TreeSet<>();
        for (boolean ports : List.of(true, false)) {
            for (boolean roles : List.of(true, false)) {
                Map<String, Map<String, String>> list = new TreeMap<>();
                nodes.forEach(node -> list.put(node.name(), spell(node, ports, roles)));
                digests.add(Digests.hex(Json.text(list).getBytes(UTF_8)));
            }
        }
        return digests;
    }

    private static Map<String, String> spell(Listing node, boolean ports, boolean roles) {
        Function<Endpoint, String> text = at -> ports || at.port() != Endpoint.AGENT_PORT ? at.toString() : at.host();
        Map<String, String> fields = new TreeMap<>(roles ? Map.of("role", node.role()) : Map.of());
        Optional.ofNullable(node.address()).ifPresent(at -> fields.put("address", text.apply(at)));
        Optional.ofNullable(node.connect()).ifPresent(at -> fields.put("connect", text.apply(at)));
        Optional.ofNullable(node.id()).ifPresent(id -> fields.put("id", id));
        return fields;
    }
}
