package muster.coordinator.engine.phase;

import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.plan.Phase;

/** The founder forms the cluster. */
record Init(Run run, Formations formations, Jobs jobs) implements NodePhase {
    @Override
    public boolean appliesTo(Node node) {
        return node.isFounder() && !node.progress().isAdopted();
    }

    @Override
    public PhaseResult advance(Node node) {
        return jobs.advance(Job.own(Phase.INIT, node).firstBecause("the cluster is not formed"));
    }

    @Override
    public void conclude(Node node) {
        formations.noteInitialized(node);
        ViaFacts.note(node, node);
        run.audit("joined", node.name(), "as the first member");
    }
}
