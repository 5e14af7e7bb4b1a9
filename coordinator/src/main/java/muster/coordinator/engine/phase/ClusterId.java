package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Inquiry;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;

/** Learns what {@code detect} prints on a member, which is what a newcomer's answer is held against. */
final class ClusterId {
    private final Cluster cluster;
    private final Formations formations;
    private final Probes probes;
    /** Members that could not say, and when they were asked. */
    private final Map<String, Inquiry.Occasion> asked = new HashMap<>();

    ClusterId(Cluster cluster, Formations formations, Probes probes) {
        this.cluster = cluster;
        this.formations = formations;
        this.probes = probes;
    }

    /** The member that is to say next. There is none if it is known, or if all in reach have been asked. */
    Optional<Node> source() {
        if (!isWanted()) {
            return Optional.empty();
        }
        return cluster.leaders().all().stream()
                .filter(node -> Helpers.canHelp(node)
                        && node.stage() == Stage.MEMBER
                        && !node.findings().isUnhealthy())
                .filter(node -> !asked.containsKey(node.key())
                        || !node.findings().occasion().continues(requireNonNull(asked.get(node.key()))))
                .findFirst();
    }

    /** Returns whether this node's answer is awaited. */
    boolean askOf(Node node) {
        if (!isWanted() || !node.isLeader()) {
            return false;
        }
        node.await(Agenda.Topic.HELPER);
        if (source().filter(node::equals).isEmpty()) {
            return false;
        }
        probes.pursue(node, Phase.DETECT, 0);
        if (node.findings().fresh(Phase.DETECT).isEmpty()) {
            return true;
        }
        asked.put(node.key(), node.findings().occasion());
        node.findings().detectedId().filter(id -> !id.isEmpty()).ifPresent(formations::identify);
        cluster.agenda().wake(Agenda.Topic.HELPER);
        return false;
    }

    private boolean isWanted() {
        return cluster.isConverging()
                && formations.systemId().isEmpty()
                && cluster.plan().leaderRole().has(Phase.DETECT);
    }
}
