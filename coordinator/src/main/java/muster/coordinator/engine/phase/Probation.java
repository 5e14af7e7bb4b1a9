package muster.coordinator.engine.phase;

import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.PhaseResult;

/** A successor that has come this far has passed its {@code configure} and {@code check}, so the machine that it replaces may go. */
record Probation(Nodes nodes) implements NodePhase {
    @Override
    public boolean appliesTo(Node node) {
        return node.isDriven() && node.progress().isOnProbation();
    }

    @Override
    public PhaseResult advance(Node node) {
        node.group().noteProvenSuccessor();
        node.progress().endProbation();
        nodes.formerlyNamed(node.name()).forEach(Node::changed);
        return PhaseResult.done();
    }
}
