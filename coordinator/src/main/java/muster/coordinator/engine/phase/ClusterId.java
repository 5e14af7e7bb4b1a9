package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Inquiry;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;

/** Learns what {@code detect} prints on a member, which is what a newcomer's answer is held against. */
public final class ClusterId {
    private final Run run;
    private final Nodes nodes;
    private final Agenda agenda;
    private final Formations formations;
    private final Probes probes;
    /** Members that could not say, and when they were asked. */
    private final Map<String, Inquiry.Occasion> asked = new HashMap<>();

    public ClusterId(Run run, Nodes nodes, Agenda agenda, Formations formations, Probes probes) {
        this.run = run;
        this.nodes = nodes;
        this.agenda = agenda;
        this.formations = formations;
        this.probes = probes;
    }

    /** The member that is to say next. There is none if it is known, or if all in reach have been asked. */
    Optional<Node> source() {
        if (!isWanted()) {
            return Optional.empty();
        }
        return nodes.leaders().all().stream()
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
        agenda.wake(Agenda.Topic.HELPER);
        return false;
    }

    private boolean isWanted() {
        return run.isConverging()
                && formations.systemId().isEmpty()
                && run.plan().leaderRole().has(Phase.DETECT);
    }
}
