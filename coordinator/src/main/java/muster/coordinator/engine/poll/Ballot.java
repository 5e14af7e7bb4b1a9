package muster.coordinator.engine.poll;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.quorum.Action;
import muster.coordinator.engine.quorum.Verdict;
import muster.coordinator.engine.quorum.Voter;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.model.Cause;

/**
 * The gate's verdict on one node, and what it takes to explain that.
 *
 * @param troubles for each other voter, what to say if the verdict names it
 * @param listFailure why the members could not be listed, or empty
 * @param converging steps that are under way will be seen to their end
 */
public record Ballot(
        Action action,
        Node subject,
        Verdict verdict,
        Map<Voter, String> troubles,
        String listFailure,
        boolean converging) {
    /** Some answer is still on its way. */
    public boolean isOpen() {
        return verdict instanceof Verdict.Wait wait && wait.rule() == Verdict.Rule.FRESH_ANSWERS;
    }

    /** Every answer is in, and they are not enough. */
    boolean isHeld() {
        return !isOpen() && !(verdict instanceof Verdict.Go);
    }

    public PhaseResult result() {
        return verdict instanceof Verdict.Wait wait
                ? explain(wait.rule(), wait.voters())
                : verdict instanceof Verdict.Refuse refuse
                        ? explain(refuse.rule(), refuse.voters())
                        : PhaseResult.done();
    }

    private PhaseResult explain(Verdict.Rule rule, List<Voter> voters) {
        String role = subject.role();
        String what = action == Action.CHANGE ? "the change" : "its removal";
        String names = voters.stream().map(troubles::get).collect(Collectors.joining(", "));
        return switch (rule) {
            case FRESH_ANSWERS -> PhaseResult.preparing("checking every " + role + " first");
            case LAST_COPY ->
                voters.isEmpty() ? alone() : held(voters, "it may have the last copy of the data, since " + names);
            case NO_OTHER_DOWN, LAST_HOPE, MAJORITY -> held(voters, what + " could cost the quorum while " + names);
            case WHOLE_LIST ->
                PhaseResult.of(
                        PhaseResult.Kind.BLOCKED,
                        Cause.MEMBERS,
                        what + " could cost the quorum while the members cannot be listed: " + listFailure);
            case NO_SPLIT ->
                PhaseResult.of(
                        PhaseResult.Kind.REFUSED,
                        Cause.RECOVERY_CUT_OFF,
                        (voters.isEmpty()
                                        ? "most " + role + " nodes answer, and the plan has no `check` to say otherwise"
                                        : voters.get(0).name() + " passes its check")
                                + ", so the cluster still has a quorum, and recovering would split it");
        };
    }

    /** A run waits for what will pass by itself, and ends for what needs an operator. */
    private PhaseResult held(List<Voter> voters, String reason) {
        if (converging && voters.stream().allMatch(voter -> voter.health() == Voter.Health.CHANGING)) {
            return PhaseResult.waiting(Cause.REMOVAL, reason);
        }
        boolean onlyAway = voters.stream()
                .allMatch(voter -> subject.group().expectedAway().stream()
                        .anyMatch(away -> away.name().equals(voter.name())));
        return action == Action.CHANGE && onlyAway
                ? PhaseResult.of(PhaseResult.Kind.AWAITS_LEADER, Cause.LEADERS, reason)
                : PhaseResult.of(PhaseResult.Kind.BLOCKED, Cause.QUORUM, reason);
    }

    private PhaseResult alone() {
        String reason = "waiting for another " + subject.role() + " to join, since it is the last";
        return converging && !subject.group().incoming().isEmpty()
                ? PhaseResult.waiting(Cause.REMOVAL, reason)
                : PhaseResult.of(PhaseResult.Kind.BLOCKED, Cause.LAST_VOTER, reason);
    }
}
