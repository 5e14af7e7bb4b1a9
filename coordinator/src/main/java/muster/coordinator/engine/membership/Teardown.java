package muster.coordinator.engine.membership;

import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.recovery.Rosters;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.Scouts;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Trail;
import muster.coordinator.plan.Phase;

/** Ends the cluster: for {@code down}, and for {@code --reinit} once no leader is left. Its members leave, and none is evicted. */
public final class Teardown {
    private final Cluster cluster;
    private final Formations formations;

    public Teardown(Cluster cluster, Formations formations) {
        this.cluster = cluster;
        this.formations = formations;
    }

    public void review() {
        if (cluster.goal().mode() == Goal.Mode.DOWN
                && !formations.isDown()
                && cluster.nodes().areAllProbed()) {
            formations.noteDown(true);
            retire();
        }
        if (!cluster.isConverging()) {
            return;
        }
        Scouts scouts = cluster.scouts();
        if (!scouts.rival().isEmpty()) {
            formations.noteRefusal(
                    "the earlier " + scouts.rival()
                            + " is in another cluster than the listed nodes, and may have the data. To go on from that one, replace the listed machines and move this store aside. Only if it can be given up, switch it off, and run this again.");
            return;
        }
        // The leaders that it has found know every other member.
        if (scouts.haveAllTried()
                && scouts.unfinished().isPresent()
                && cluster.leaders().members().stream().anyMatch(Node::isConnected)) {
            scouts.end();
        }
        if (formations.isInDoubt()) {
            formations.noteRefusal(doubt());
        } else if (!formations.isHeadless()) {
            formations.noteRefusal("");
        } else if (cluster.goal().reinit()) {
            cluster.withdrawReinit();
            retire();
        } else {
            formations.noteRefusal(waysOut());
        }
    }

    private void retire() {
        formations.retire();
        for (Node node : cluster.nodes().all()) {
            Removal earlier = node.removal();
            if (node.isReturning()) {
                // A key is good for the cluster that it was a member of, and for no later one.
                node.succeed(null);
                if (node.isEnrolled()) {
                    cluster.nodes().expel(node);
                }
            } else if (earlier != null) {
                node.departure().moveTo(earlier.overtakenBy(Removal.Why.DOWN));
            } else if (node.stage().enlisted()) {
                node.departure().moveTo(Removal.queued(Removal.Why.DOWN, true));
            }
        }
    }

    private String doubt() {
        Scouts scouts = cluster.scouts();
        String silent = scouts.unanswered().stream()
                .limit(Rosters.KEEPERS)
                .map(Scouts::describe)
                .collect(Collectors.joining(", "));
        String why = scouts.metAnotherKey()
                ? "One of " + silent
                        + " answers with another key or cluster name, and a cluster cannot change those: restore them, and run this again."
                : silent.isEmpty()
                        ? scouts.unfinished().map(Trail::lost).orElse("")
                        : "Nothing answers for " + silent + ": bring any of them back into reach, and run this again.";
        return "every listed " + cluster.plan().leader()
                + " is blank, and the cluster may still be on its earlier machines. " + why
                + " Only if they are gone for good, `muster up --reinit`, or `reinit` in the module's settings, starts a new cluster with no data.";
    }

    private String waysOut() {
        String leader = cluster.plan().leader();
        String away = Stream.concat(
                        cluster.scouts().unanswered().stream().map(place -> "the earlier " + Scouts.describe(place)),
                        cluster.leaders().all().stream()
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
                + (cluster.plan().leaderRole().has(Phase.RECOVER)
                        ? "If a " + leader
                                + " that left earlier still has its copy, `muster recover NODE --yes` goes on from that. "
                        : "")
                + "As a last resort, `muster up --reinit` or `muster down` gives the old cluster up, and the new one starts with no data.";
    }
}
