package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import muster.coordinator.engine.member.Node;
import muster.coordinator.model.Value;
import muster.coordinator.plan.Reference;

/** The member through which a node joins. */
final class ViaFacts {
    private ViaFacts() {}

    /** A copy of its facts, since it may be long gone when the node's leave hooks are next refreshed. */
    static void note(Node node, Node via) {
        Map<String, Value> facts = new TreeMap<>();
        for (String fact : List.of("name", "role", "address")) {
            facts.put("via." + fact, requireNonNullElse(via.fact(fact), Value.open("")));
        }
        Reference.Scope.NODE.among(via.log().values()).forEach((name, value) -> facts.put("via." + name, value));
        node.log().putValues(facts);
    }

    /** It has joined, or begun to. */
    static boolean areNoted(Node node) {
        return node.log().values().containsKey("via.name");
    }

    static String nameFor(Node node) {
        return requireNonNull(node.log().values().get("via.name")).text();
    }
}
