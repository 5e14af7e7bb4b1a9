package muster.coordinator.engine.operation;

import static java.util.Objects.requireNonNull;

import java.util.List;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.quorum.Action;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Phase;

/** A surviving leader moves the node's work elsewhere, before it leaves. */
public record Drain(Run run, EvictSteps evictSteps, Jobs jobs, Helpers helpers, Poll poll) {
    boolean appliesTo(Node node) {
        Removal removal = requireNonNull(node.removal());
        return node.rules().has(Phase.DRAIN)
                && node.stage().joined()
                && !removal.skipDrain()
                && !run.goal().skipDrain()
                && (node.isOutgoing() || removal.why() == Removal.Why.REMOVED);
    }

    PhaseResult advance(Node node) {
        Node helper = helpers.bestBesides(node).orElse(null);
        if (helper == null) {
            PhaseResult spared = poll.allows(Action.REMOVE, node, "");
            node.await(Agenda.Topic.HELPER);
            return !spared.isDone()
                    ? spared
                    : PhaseResult.awaitingLeader(
                            "waiting for a live " + run.leader() + " to drain it, unless --skip-drain is given");
        }
        node.log().assignHelper(helper.key());
        return jobs.advance(
                Job.delegated(Phase.DRAIN, evictSteps.ofDrain(node).steps(), node, helper)
                        .because(node.handle() + " is to leave"),
                step -> {
                    PhaseResult spared = poll.allows(Action.REMOVE, node, step.id());
                    if (spared.isDone()) {
                        node.departure().moveTo(requireNonNull(node.removal()).at(Removal.Step.DRAIN, List.of()));
                    }
                    return spared;
                });
    }
}
