package muster.coordinator.engine;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Census;
import muster.coordinator.engine.member.Checkups;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.member.Upgrades;
import muster.coordinator.engine.poll.MemberList;
import muster.coordinator.engine.rebuild.MissingPrints;
import muster.coordinator.engine.rebuild.Rosters;
import muster.coordinator.engine.run.FinishProgress;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Lookups;
import muster.coordinator.engine.steps.Renewals;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;

/** Whether a request has ended, and how. */
record Outcomes(
        Run run,
        Nodes nodes,
        Checkups checkups,
        Revoked revoked,
        KnownGoal knownGoal,
        FinishProgress finishProgress,
        Upgrades upgrades,
        Formations formations,
        Rosters rosters,
        MissingPrints prints,
        Lookups lookups,
        MemberList members) {
    Optional<Outcome> ofGoal() {
        PhaseResult finish = finishProgress.result();
        boolean refused = nodes.census().isAnyRefused();
        if (!isQuiet()) {
            return Optional.empty();
        }
        if (run.isTakingDown() && (formations.isDown() || formations.refusal().isEmpty())) {
            // A node that would not talk to us, or that obeys another coordinator, is still a member of something.
            return formations.isDown() && !nodes.isAnyDeparting()
                    ? Optional.of(refused ? new Outcome(Exit.REFUSED, "") : Outcome.DONE)
                    : Optional.empty();
        }
        if (refused || !formations.refusal().isEmpty()) {
            return Optional.of(new Outcome(Exit.REFUSED, formations.refusal()));
        }
        if (nodes.census().isAnyStuck() || finish.hasFailed()) {
            return Optional.of(new Outcome(Exit.FAILED, ""));
        }
        return formations.formed().isPresent() && nodes.areAllReady() && finish.isDone()
                ? Optional.of(Outcome.DONE)
                : Optional.empty();
    }

    Optional<Outcome> ofRemoval(List<String> names) {
        if (!knownGoal.objection().isEmpty()) {
            return Optional.of(new Outcome(Exit.REFUSED, knownGoal.objection()));
        }
        if (upgrades.setbackOfLeaders().isPresent()) {
            return Optional.of(
                    new Outcome(Exit.REFUSED, upgrades.setbackOfLeaders().get()));
        }
        Optional<Node> kept = names.stream()
                .flatMap(name -> Stream.concat(nodes.withHandle(name).stream(), nodes.formerlyNamed(name)))
                .filter(node -> node.departure().wasCalledOff())
                .findFirst();
        if (kept.isPresent()) {
            return Optional.of(new Outcome(
                    Exit.REFUSED,
                    kept.get().handle() + " is still a member, since a `muster up` has called its removal off"));
        }
        List<Node> departing = nodes.groups().stream()
                .flatMap(group -> group.departing().stream())
                .filter(node -> !node.isOutgoing() || !node.isConnected())
                .toList();
        if (departing.stream().noneMatch(node -> names.contains(node.name()) || names.contains(node.handle()))) {
            return rosters.isSettled()
                            && !members.isAwaited()
                            && nodes.all().stream().noneMatch(Renewals::isGettingRevocations)
                    ? Optional.of(Outcome.DONE)
                    : Optional.empty();
        }
        boolean stuck = areChecksDone()
                && departing.stream().map(Node::result).noneMatch(result -> result.isWorking())
                && departing.stream()
                        .map(Node::result)
                        .anyMatch(result -> result.hasFailed()
                                || result.is(PhaseResult.Kind.BLOCKED)
                                || result.is(PhaseResult.Kind.AWAITS_LEADER));
        return stuck ? Optional.of(new Outcome(Exit.FAILED, adviceOn(departing))) : Optional.empty();
    }

    /** The survivor has run its steps, the others are out, and its check has been answered. */
    Optional<Outcome> ofRecovery(String name) {
        // An earlier machine has its name back by now.
        Node node = nodes.named(NodeRecord.nameIn(name));
        if (node == null || (node.result().hasFailed() && node.progress().isRecovering())) {
            return Optional.of(new Outcome(node != null && node.result().isRefusal() ? Exit.REFUSED : Exit.FAILED, ""));
        }
        if (node.progress().isRecovering()
                || node.findings().awaitsCheck()
                || !nodes.leaders().departing().isEmpty()
                || !node.receipts().hasLatestMembership()
                || !rosters.isSettled()) {
            return Optional.empty();
        }
        return Optional.of(node.findings().isUnhealthy() ? new Outcome(Exit.FAILED, "") : Outcome.DONE);
    }

    /** Every node has been tried, and every check that is wanted has been answered. */
    boolean areChecksDone() {
        return nodes.wereAllTried() && !checkups.areAwaited() && !members.isAwaited();
    }

    private String adviceOn(List<Node> departing) {
        String leader = run.leader();
        if (!revoked.areAllKnown()) {
            return "Bring back the other " + leader
                    + " nodes, or name those that are gone in the same `muster remove`.";
        }
        if (departing.stream()
                .anyMatch(node ->
                        node.isDraining() || (!node.isGoing() && node.result().is(PhaseResult.Kind.BLOCKED)))) {
            return "";
        }
        return "Eviction needs a working " + leader
                + ". As a last resort, `muster remove NODE --skip-evict` forgets a node, which then stays in the formed system and still counts against its quorum.";
    }

    boolean isQuiet() {
        Census census = nodes.census();
        return areChecksDone()
                && !census.isAnyWorking()
                && census.areAllSaved()
                && !prints.isPending()
                && !lookups.isInDoubt()
                && !finishProgress.result().isWorking()
                && rosters.isSettled();
    }
}
