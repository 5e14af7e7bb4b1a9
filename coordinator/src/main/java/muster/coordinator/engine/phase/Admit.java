package muster.coordinator.engine.phase;

import muster.coordinator.engine.recovery.Rosters;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.plan.Phase;

/** A member of the leader role makes room for the node. */
record Admit(Cluster cluster, Jobs jobs, Helpers helpers, Rosters rosters) implements NodePhase {
    @Override
    public PhaseResult advance(Node node) {
        Node helper = helpers.bestFor(node.log()).orElse(null);
        if (helper == null) {
            return ViaFacts.await(cluster, helpers, node);
        }
        if (!helper.key().equals(node.log().helper())) {
            node.log().assignHelper(helper.key());
            ViaFacts.note(node, helper);
            // If the store is lost and the list changes again, only the roster knows of this voter.
            if (node.isLeader()
                    && (node.progress().isOnProbation()
                            || cluster.leaders().all().size() <= Rosters.KEEPERS)) {
                rosters.handTo(helper);
            }
        }
        return jobs.advance(Job.delegated(Phase.ADMIT, node.rules().steps(Phase.ADMIT), node, helper));
    }

    @Override
    public void conclude(Node node) {
        node.progress().noteAdmitted();
    }
}
