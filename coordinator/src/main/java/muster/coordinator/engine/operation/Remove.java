package muster.coordinator.engine.operation;

import static java.util.Objects.requireNonNull;

import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;

/** Takes a node through the steps of its {@link Removal}, whatever began that. */
public record Remove(AwaitTurn awaitTurn, Leave leave, Evict evict) {
    /** Done once the node is out. */
    public PhaseResult advance(Node node) {
        PhaseResult result = PhaseResult.done();
        while (result.isDone() && node.isHeld()) {
            result = switch (requireNonNull(node.removal()).step()) {
                case WAIT, DRAIN -> awaitTurn.advance(node);
                case LEAVE -> leave.advance(node);
                case EVICT -> evict.advance(node);
            };
        }
        return result;
    }
}
