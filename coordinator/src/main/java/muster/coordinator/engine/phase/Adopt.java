package muster.coordinator.engine.phase;

import java.util.List;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;

/** A node that was in the cluster already runs only the {@code unless} of the steps that would have made its outputs. */
record Adopt(Run run, Formations formations, Jobs jobs, Helpers helpers) implements NodePhase {
    @Override
    public boolean appliesTo(Node node) {
        return node.progress().isAdopted();
    }

    @Override
    public PhaseResult advance(Node node) {
        Phase phase = node.isFounder() ? Phase.INIT : Phase.JOIN;
        List<Step> checks = node.rules().steps(phase).stream()
                .filter(step -> step.unless() != null && !step.capture().names().isEmpty())
                .map(Step::reducedToUnless)
                .toList();
        if (!ViaFacts.areNoted(node)) {
            ViaFacts.note(node, helpers.best().orElse(node));
        }
        return jobs.advance(Job.delegated(phase, checks, node, node).firstBecause("to read its outputs"));
    }

    @Override
    public void conclude(Node node) {
        if (node.isFounder()) {
            formations.noteInitialized(node);
            ViaFacts.note(node, node);
        }
        run.audit("joined", node.name(), "as it stood");
    }
}
