package muster.coordinator.engine.operation;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.machine.Trouble;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.rebuild.GoalKeeper;
import muster.coordinator.engine.rebuild.Rosters;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Scouts;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Teardown;
import muster.coordinator.model.Trail;
import muster.coordinator.plan.Phase;
import org.jspecify.annotations.Nullable;

/** Ends the cluster: for {@code down}, and for {@code --reinit} once no leader is left. Its members leave, and none is evicted. */
public final class Down {
    private static final String TAKE_OVER =
            "Restore that state, or add a `moved` block; for a second cluster, give the module another `cluster`; or, to move the cluster onto the listed machines, put its node list in MUSTER_EARLIER_NODES.";

    private final Run run;
    private final Nodes nodes;
    private final Scouts scouts;
    private final KnownGoal knownGoal;
    private final Formations formations;

    private final GoalKeeper goals;
    private final Rosters rosters;
    private @Nullable String begunInRun;

    public Down(
            Run run,
            Nodes nodes,
            Scouts scouts,
            KnownGoal knownGoal,
            Formations formations,
            GoalKeeper goals,
            Rosters rosters) {
        this.goals = goals;
        this.rosters = rosters;
        this.run = run;
        this.nodes = nodes;
        this.scouts = scouts;
        this.knownGoal = knownGoal;
        this.formations = formations;
    }

    public void review() {
        if (run.isTakingDown()) {
            advanceDown();
            return;
        }
        if (knownGoal.hold().isPresent() || !run.isConverging()) {
            formations.noteRefusal(formations
                    .staleness()
                    .filter(unused -> knownGoal.record().ending())
                    .orElse(knownGoal.objection()));
            return;
        }
        if (!scouts.rival().isEmpty()) {
            formations.noteRefusal(
                    "the earlier " + scouts.rival()
                            + (scouts.areAfterEarlierState()
                                    ? " answers as a member of a cluster of this name, which another Terraform state or module formed, so no second one was. "
                                            + TAKE_OVER
                                    : " is in another cluster than the listed nodes, and may have the data. To go on from that one, replace the listed machines and move this store aside. Only if it can be given up, switch it off, and run this again."));
            return;
        }
        // The leaders that it has found know every other member.
        if (scouts.haveAllTried()
                && scouts.unfinished().isPresent()
                && nodes.leaders().members().stream().anyMatch(Node::isConnected)) {
            scouts.end();
        }
        if (formations.isInDoubt()) {
            formations.noteRefusal(doubt());
        } else if (!formations.isHeadless()) {
            formations.noteRefusal("");
        } else if (run.goal().reinit()) {
            run.withdrawReinit();
            formations.retire();
            dismissAll();
        } else {
            formations.noteRefusal(waysOut());
        }
    }

    /** Whatever has left is evicted, and joins afresh; the rest stay as they are. */
    public void callOff() {
        begunInRun = null;
        formations.unretireLast();
        for (Node node : nodes.all()) {
            Removal removal = node.removal();
            if (removal == null || removal.why() != Removal.Why.DOWN) {
                continue;
            }
            if (node.isFormer()) {
                node.departure()
                        .moveTo(Removal.queued(Removal.Why.REPLACED, false).at(removal.step(), List.of()));
            } else {
                node.departure().cancel();
            }
            // Its next hello says whether it has left, and brings the formation back.
            node.contact().hangUp("the teardown was called off");
            node.contact().tryAgain();
        }
    }

    /** The formation ends only once every member has gone. Until then the leaders know that it is ending. */
    private void advanceDown() {
        if (formations.isDown() && !knownGoal.record().ending()) {
            return;
        }
        if (!run.id().equals(begunInRun)) {
            if (!nodes.wereAllTried()) {
                return;
            }
            formations.noteRefusal(wrongKey().or(formations::staleness).orElse(""));
            if (!formations.refusal().isEmpty()) {
                return;
            }
            goals.noteEnding();
            if (!rosters.isSettled()) {
                return;
            }
            begunInRun = run.id();
            knownGoal.replace(knownGoal.record().endingAt(Teardown.Step.DISMISS), knownGoal.knownTo());
            dismissAll();
        }
        if (nodes.groups().stream().anyMatch(group -> !group.members().isEmpty())) {
            dismissAll();
        }
        if (nodes.groups().stream().allMatch(group -> group.leaving().isEmpty())) {
            warnOfUnconfirmed();
            formations.retire();
            formations.noteDown(true);
            dismissAll();
            nodes.wakeAll();
        }
    }

    private void warnOfUnconfirmed() {
        String names = Stream.concat(
                        nodes.leaders().departing().stream()
                                .filter(node -> node.stage().joined()
                                        && !requireNonNull(node.removal())
                                                .unconfirmed()
                                                .isEmpty()),
                        nodes.leaders().expectedAway().stream()
                                .filter(node ->
                                        !node.isEnrolled() && node.predecessor().isEmpty()))
                .limit(Rosters.KEEPERS)
                .map(Node::name)
                .collect(Collectors.joining(", "));
        if (!names.isEmpty()) {
            run.emit(new Effect.Say("warning: the cluster may still be running on " + names
                    + ". Unless those machines are gone, bring their agents into reach, and run this again"));
        }
    }

    /** A cluster that this key cannot reach must not be recorded as ended. */
    private Optional<String> wrongKey() {
        if (nodes.all().stream().anyMatch(Node::isConnected)) {
            return Optional.empty();
        }
        return nodes.all().stream()
                .filter(node ->
                        node.contact().trouble().filter(Trouble::isWrongKey).isPresent())
                .findFirst()
                .map(
                        node -> node.name()
                                + " has another key or cluster name, and no node takes this one, so nothing was taken down."
                                + " If the key was rotated, use the new one. If these addresses have gone to other machines, move this store aside");
    }

    private void dismissAll() {
        for (Node node : nodes.all()) {
            Removal earlier = node.removal();
            if (node.isReturning()) {
                // A key is good for the cluster that it was a member of, and for no later one.
                node.succeed(null);
                if (node.isEnrolled()) {
                    nodes.expel(node);
                }
            } else if (earlier != null) {
                node.departure().moveTo(earlier.overtakenBy(Removal.Why.DOWN));
            } else if (node.stage().enlisted()) {
                node.departure().moveTo(Removal.queued(Removal.Why.DOWN, true));
            }
        }
    }

    private String doubt() {
        if (!scouts.areInDoubt()) {
            return "no " + run.leader()
                    + " has the cluster running, so there is none to keep, and no other was formed. "
                    + (run.plan().leaderRole().has(Phase.RECOVER)
                            ? "With the store that began the `down`, this command can still lead to a recovery. "
                            : "")
                    + "To form a new, empty cluster: muster up";
        }
        String silent = scouts.unanswered().stream()
                .limit(Rosters.KEEPERS)
                .map(Scouts::describe)
                .collect(Collectors.joining(", "));
        if (scouts.areAfterEarlierState()) {
            return "another Terraform state or module formed a cluster of this name, which was not seen to be destroyed, so no second one was formed. Nothing answers for "
                    + silent + ". If that cluster is alive, bring it into reach. " + TAKE_OVER
                    + " If its machines were destroyed, say so with `muster down`, and run this again.";
        }
        String why = scouts.metAnotherKey()
                ? "One of " + silent
                        + " answers with another key or cluster name, and a cluster cannot change those: restore them, and run this again."
                : silent.isEmpty()
                        ? scouts.unfinished().map(Trail::lost).orElse("")
                        : "Nothing answers for " + silent + ": bring any of them back into reach, and run this again.";
        return "every listed " + run.leader()
                + " is blank, and the cluster may still be on its earlier machines. " + why
                + " Only if they are gone for good, `muster up --reinit`, or `reinit` in the module's settings, starts a new cluster with no data.";
    }

    private String waysOut() {
        String leader = run.leader();
        String away = Stream.concat(
                        scouts.unanswered().stream().map(place -> "the earlier " + Scouts.describe(place)),
                        nodes.leaders().all().stream()
                                .filter(node -> node.stage().enlisted()
                                        && !node.isConnected()
                                        && !(node.isFormer() && node.isGone()))
                                .map(node -> node.isFormer()
                                        ? "the earlier " + node.name() + " at " + node.address()
                                        : node.name()))
                .collect(Collectors.joining(", "));
        return "the cluster was initialised, and no " + leader + " is left to admit others. "
                + (away.isEmpty()
                        ? ""
                        : "Its data may still be on " + away + ": start any that can be started, and run `muster up`. ")
                + (run.plan().leaderRole().has(Phase.RECOVER)
                        ? "If a " + leader
                                + " that left earlier still has its copy, `muster recover NODE --yes` goes on from that. "
                        : "")
                + "As a last resort, `muster up --reinit` or `muster down` gives the old cluster up, and the new one starts with no data.";
    }
}
