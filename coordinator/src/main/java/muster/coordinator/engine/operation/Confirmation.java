package muster.coordinator.engine.operation;

import java.util.HashMap;
import java.util.Map;
import java.util.stream.Stream;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.poll.MemberList;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Removal;
import muster.protocol.StepResult;

/** Promise 7: where the plan has {@code members}, a node is out only once that list no longer has it. */
public final class Confirmation {
    /** Some systems take a moment to drop a member. */
    private static final long PATIENCE_MILLIS = 15_000;

    private static final long PAUSE_MILLIS = 500;

    private record Attempt(String run, long ticket, long askedAt, long deadline) {}

    private final Run run;
    private final MemberList members;
    private final Map<Node, Attempt> attempts = new HashMap<>();

    public Confirmation(Run run, MemberList members) {
        this.run = run;
        this.members = members;
    }

    boolean isInPlan() {
        return members.isInPlan();
    }

    /** A node has been forgotten unconfirmed, so the next list may show it as a stranger. */
    void outdate() {
        members.takeTicket();
    }

    /** For a node whose {@code evict} steps have ended. If it stays on the list, they count as failed, so the next run repeats them. */
    PhaseResult await(Node node, EvictSteps.Chosen chosen) {
        if (!isInPlan()) {
            return PhaseResult.done();
        }

        Attempt attempt = attempts.compute(
                node,
                (unused, last) -> last != null && last.run().equals(run.id())
                        ? last
                        : new Attempt(run.id(), members.takeTicket(), run.now(), run.now() + PATIENCE_MILLIS));
        node.await(Agenda.Topic.VOTERS);
        MemberList.Answer answer = members.answerTo(attempt.ticket()).orElse(null);
        if (answer != null && answer.view().filter(view -> !view.has(node)).isPresent()) {
            attempts.remove(node);
            return PhaseResult.done();
        }
        if (answer != null && attempt.askedAt() >= attempt.deadline()) {
            return answer.view().isPresent()
                    ? failSteps(node, chosen)
                    : PhaseResult.failed(
                            Cause.MEMBERS,
                            "its eviction is not confirmed, since the members cannot be listed: " + answer.failure());
        }
        if (answer != null && run.now() >= attempt.askedAt() + PAUSE_MILLIS) {
            attempts.put(node, new Attempt(run.id(), members.takeTicket(), run.now(), attempt.deadline()));
        } else if (answer != null) {
            node.wakeAt(attempt.askedAt() + PAUSE_MILLIS);
        }
        return PhaseResult.preparing("waiting for `members` to list it no more");
    }

    private PhaseResult failSteps(Node node, EvictSteps.Chosen chosen) {
        node.log()
                .replaceAll(chosen.steps().stream()
                        .flatMap(step -> Stream.ofNullable(node.log().entry(node.idPrefix() + step.id())))
                        .map(entry -> entry.with(entry.result()
                                .with(StepResult.Status.FAILED, "it ended, and `members` still lists " + node.name())))
                        .toList());
        if (chosen.steps().stream().anyMatch(step -> !step.continueOnFailure())) {
            attempts.remove(node);
            node.wake();
        }
        return PhaseResult.failed(
                Cause.STEP_FAILED,
                "`members` still lists it; take it out of the formed system by hand" + Removal.notes(chosen.omitted()));
    }
}
