package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Helpers;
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

    static PhaseResult await(Cluster cluster, Helpers helpers, Node node) {
        node.await(Agenda.Topic.HELPER);
        Node current = helpers.assignedTo(node.log());
        String leader = cluster.plan().leader();
        String what = current != null && !current.isGone()
                ? current.name() + ", which began to admit it, to be in reach"
                : cluster.leaders().all().stream()
                                .anyMatch(other -> other.findings().isUnchecked())
                        ? "a " + leader + " to pass its check"
                        : "a live " + leader + " to be in reach";
        return PhaseResult.awaitingLeader("waiting for " + what);
    }
}
