package muster.coordinator.engine.phase;

import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;

/** A successor that has come this far has passed its {@code configure} and {@code check}, so the machine that it replaces may go. */
record Probation(Cluster cluster) implements NodePhase {
    @Override
    public boolean appliesTo(Node node) {
        return node.isDriven() && node.progress().isOnProbation();
    }

    @Override
    public PhaseResult advance(Node node) {
        node.group().noteProvenSuccessor();
        node.progress().endProbation();
        cluster.nodes().formerlyNamed(node.name()).forEach(Node::changed);
        return PhaseResult.done();
    }
}
