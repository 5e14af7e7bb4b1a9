package muster.coordinator.engine.phase;

import java.util.List;
import java.util.stream.Collectors;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Stage;

/** Promise 8: a healthy voter is removed or changed only while every other voter is healthy too. */
record Voters(Cluster cluster, Checks checks) {
    /** Done if it may go ahead. One that is unhealthy itself always may, since that could mend it. */
    PhaseResult spare(Node node, NodeState shownAs) {
        if (!node.isLeader()
                || !node.findings().needsCheck()
                || (node.removal() == null && node.findings().hasJustJoined())) {
            return PhaseResult.done();
        }
        checks.review(node);
        String what = node.removal() == null ? "the change" : "its removal";
        cluster.agenda().await(Agenda.Topic.VOTERS, node);
        cluster.agenda().await(Agenda.Topic.HELPER, node);
        if (node.findings().isUnhealthy() && !node.findings().awaitsCheck()) {
            return PhaseResult.done();
        }
        node.findings().askVotersFor(what);
        List<Node> voters = cluster.leaders().all().stream()
                .filter(voter -> voter.stage().compareTo(Stage.MEMBER) >= 0 && !voter.isGone())
                .toList();
        if (voters.stream()
                .anyMatch(voter ->
                        voter.findings().awaitsCheck() || !voter.contact().isProbed())) {
            return PhaseResult.waiting(shownAs, Cause.PREPARING, "checking every " + node.role() + " first");
        }
        List<Node> ailing = voters.stream()
                .filter(voter -> !voter.isConnected()
                        || voter.findings().isUnhealthy()
                        || (voter.stage().changing() && voter.result().hasFailed()))
                .toList();
        if (ailing.isEmpty()) {
            return PhaseResult.done();
        }
        String names = ailing.stream()
                .map(voter -> voter.name() + (voter.isConnected() ? " is unhealthy" : " is out of reach"))
                .collect(Collectors.joining(", "));
        return PhaseResult.waiting(shownAs, causeOfWait(node, ailing), what + " could cost the quorum while " + names);
    }

    private static Cause causeOfWait(Node node, List<Node> ailing) {
        if (ailing.stream().allMatch(voter -> voter.removal() != null)) {
            return Cause.REMOVAL;
        }
        boolean onlyAway = ailing.stream().allMatch(voter -> voter.isExpected() && !voter.isConnected());
        return node.removal() == null && onlyAway ? Cause.LEADERS : Cause.QUORUM;
    }
}
