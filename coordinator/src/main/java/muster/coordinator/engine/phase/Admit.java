package muster.coordinator.engine.phase;

import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.rebuild.Rosters;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.plan.Phase;

/** A member of the leader role makes room for the node. */
record Admit(Nodes nodes, Jobs jobs, Helpers helpers, Rosters rosters) implements NodePhase {
    @Override
    public PhaseResult advance(Node node) {
        Node helper = helpers.bestFor(node.log()).orElse(null);
        if (helper == null) {
            return helpers.awaitAdmitter(node);
        }
        if (!helper.key().equals(node.log().helper())) {
            node.log().assignHelper(helper.key());
            ViaFacts.note(node, helper);
            // If the store is lost and the list changes again, only the roster knows of this voter.
            if (node.isLeader()
                    && (node.progress().isOnProbation() || nodes.leaders().all().size() <= Rosters.KEEPERS)) {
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
