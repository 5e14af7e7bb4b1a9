package muster.coordinator.engine.phase;

import java.util.Set;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Collected;
import muster.coordinator.engine.state.Group;
import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Plan;

/** A role's {@code after}. It also keeps track of which members have a change ahead, where others wait for that. */
public final class RoleOrder {
    private final Cluster cluster;
    private final Jobs jobs;

    public RoleOrder(Cluster cluster, Jobs jobs) {
        this.cluster = cluster;
        this.jobs = jobs;
    }

    /** For any node that is woken, in reach or not, before another goes by it. */
    public void review(Node node) {
        if (!node.isDriven() || node.stage().compareTo(Stage.MEMBER) < 0 || !isAwaited(node)) {
            node.log().noteOutdated(Set.of());
            return;
        }
        Job job = Configure.jobFor(node);
        // One that is out of reach sends for nothing by itself.
        if (!node.isConnected()) {
            jobs.gatherInputs(job, NodeState.WAITING);
        }
        node.log().noteOutdated(jobs.outdatedIn(job));
    }

    /** Done if its {@code configure} may begin. */
    PhaseResult awaitTurn(Node node) {
        Plan.Order order = node.rules().order();
        boolean first = node.findings().hasJustJoined() || node.progress().isOnProbation();
        for (String role : first ? order.always() : order.changes()) {
            Group group = cluster.nodes().group(role);
            boolean joining = order.always().contains(role)
                    && (!group.arriving().isEmpty()
                            || group.expected().size() < cluster.role(role).count());
            // An empty store does not know a member until it has been tried.
            boolean unknown = cluster.role(role).has(Phase.CONFIGURE)
                    && group.unprobed().stream().anyMatch(group.arriving()::contains);
            if (joining || unknown || !group.changing().isEmpty()) {
                cluster.agenda().await(Agenda.Topic.ORDER, node);

                return PhaseResult.waiting(Cause.AFTER, "its change comes after that of every " + role);
            }
        }
        return PhaseResult.done();
    }

    private boolean isAwaited(Node node) {
        return node.rules().has(Phase.CONFIGURE)
                && (node.group().collected().values().stream().anyMatch(Collected::isMadeInConfigure)
                        || cluster.plan().roles().values().stream()
                                .anyMatch(role -> role.has(Phase.CONFIGURE)
                                        && role.order().changes().contains(node.role())));
    }
}
