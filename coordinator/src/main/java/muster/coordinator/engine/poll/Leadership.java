package muster.coordinator.engine.poll;

import java.util.List;
import java.util.Optional;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Probes;
import muster.coordinator.model.SystemMember;
import muster.coordinator.plan.Phase;

/** Learns which voter the formed system has as its leader. That one is disturbed last, which saves elections. */
public record Leadership(Run run, Agenda agenda, Probes probes, MemberList members) {
    /** Those of these voters that lead. Empty while an answer is on its way. */
    public Optional<List<Node>> among(List<Node> voters) {
        if (run.plan().leaderRole().has(Phase.LEADS)) {
            List<Node> inReach = voters.stream().filter(Node::isConnected).toList();
            for (Node voter : inReach) {
                if (probes.pursue(voter, Phase.LEADS, 0)) {
                    agenda.wake(Agenda.Topic.VOTERS);
                }
            }
            return Optional.of(inReach)
                    .filter(all -> all.stream()
                            .allMatch(
                                    voter -> voter.findings().fresh(Phase.LEADS).isPresent()))
                    .map(all -> all.stream()
                            .filter(voter -> !voter.findings()
                                    .fresh(Phase.LEADS)
                                    .orElseThrow()
                                    .printed()
                                    .isEmpty())
                            .toList());
        }
        if (!members.isInPlan()) {
            return Optional.of(List.of());
        }
        return members.fresh()
                .map(answer -> voters.stream()
                        .filter(voter -> answer.view()
                                .flatMap(view -> view.voterOf(voter))
                                .filter(SystemMember::leads)
                                .isPresent())
                        .toList());
    }
}
