package muster.coordinator.engine.phase;

import java.util.List;
import java.util.function.BiFunction;
import muster.coordinator.engine.member.Move;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.model.Stage;
import org.jspecify.annotations.Nullable;

/** The phases of one stage, and the move that follows once all of them are done. A member at rest makes none. */
record StagePhases(List<NodePhase> phases, @Nullable Move next) {
    PhaseResult prepare(Node node) {
        return inOrder(node, NodePhase::prepare);
    }

    PhaseResult advance(Node node) {
        Stage stage = node.stage();
        PhaseResult result = inOrder(node, NodePhase::advance);
        if (result.isDone() && node.stage() == stage && next != null) {
            phases.stream().filter(phase -> phase.appliesTo(node)).forEach(phase -> phase.conclude(node));
            node.move(next);
        }
        return result;
    }

    private PhaseResult inOrder(Node node, BiFunction<NodePhase, Node, PhaseResult> action) {
        Stage stage = node.stage();
        for (NodePhase phase : phases) {
            PhaseResult result = phase.appliesTo(node) ? action.apply(phase, node) : PhaseResult.done();
            if (!result.isDone() || node.stage() != stage) {
                return result;
            }
        }
        return PhaseResult.done();
    }
}
