package muster.coordinator.engine;

import java.util.Optional;
import java.util.Set;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.membership.Down;
import muster.coordinator.engine.membership.NodeList;
import muster.coordinator.engine.membership.Revocations;
import muster.coordinator.engine.phase.Finish;
import muster.coordinator.engine.phase.Lifecycle;
import muster.coordinator.engine.phase.RoleOrder;
import muster.coordinator.engine.phase.Slots;
import muster.coordinator.engine.poll.MemberList;
import muster.coordinator.engine.recovery.GoalKeeper;
import muster.coordinator.engine.recovery.PrintRecovery;
import muster.coordinator.engine.recovery.Rosters;
import muster.coordinator.engine.recovery.Sweep;
import muster.coordinator.engine.session.Dialling;
import muster.coordinator.engine.session.Silence;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.ClusterAuthorities;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Lookups;
import muster.coordinator.model.Authorities;
import muster.coordinator.model.Stage;

/** Looks at every node that was woken, and then at the cluster as a whole, until nothing more follows. */
final class Scheduler {
    private final Cluster cluster;
    private final Formations formations;
    private final Dialling dialling;
    private final NodeList list;
    private final Revocations revocations;
    private final Lifecycle lifecycle;
    private final PrintRecovery prints;
    private final Finish finish;
    private final Rosters rosters;
    private final RoleOrder order;
    private final Lookups lookups;
    private final Silence silence;
    private final Down teardown;
    private final GoalKeeper goals;
    private final Sweep sweep;
    private final MemberList members;

    /** The cluster's record repeats them, for commands that read only that. */
    private Optional<Authorities> authorities;

    Scheduler(
            Cluster cluster,
            Formations formations,
            Dialling dialling,
            NodeList list,
            Revocations revocations,
            Lifecycle lifecycle,
            PrintRecovery prints,
            Finish finish,
            Rosters rosters,
            RoleOrder order,
            Lookups lookups,
            GoalKeeper goals,
            Down teardown,
            MemberList members) {
        this.members = members;
        this.cluster = cluster;
        this.formations = formations;
        this.dialling = dialling;
        this.list = list;
        this.revocations = revocations;
        this.lifecycle = lifecycle;
        this.prints = prints;
        this.finish = finish;
        this.rosters = rosters;
        this.order = order;
        this.lookups = lookups;
        silence = new Silence(cluster);
        this.goals = goals;
        sweep = new Sweep(cluster, rosters);
        this.teardown = teardown;
        authorities = new ClusterAuthorities(cluster).ofMembers();
    }

    long dueAt() {
        long leaving = leaving()
                .mapToLong(node -> node.departure().deadline())
                .filter(deadline -> deadline > 0)
                .min()
                .orElse(Long.MAX_VALUE);
        return LongStream.of(
                        leaving,
                        dialling.dueAt(),
                        rosters.dueAt(),
                        lookups.dueAt(),
                        silence.dueAt(),
                        members.dueAt(),
                        cluster.agenda().nextAlarm())
                .min()
                .orElseThrow();
    }

    void settle() {
        Agenda agenda = cluster.agenda();
        dialling.expire();
        leaving().filter(node -> cluster.now() >= node.departure().deadline()).forEach(agenda::wake);
        silence.expire();
        agenda.ring(cluster.now());
        do {
            revocations.review();
            reviewGoal();
            cluster.nodes().refreshFacts();
            // First, so that no successor takes itself for an addition.
            agenda.due().forEach(list::pruneIfDropped);
            // Likewise, so that no change overtakes one that it comes after.
            agenda.due().forEach(order::review);
            while (!agenda.isEmpty()) {
                Node node = agenda.takeNext();
                dialling.update(node);
                list.pruneIfDropped(node);
                lifecycle.advance(node);
                order.review(node);
            }
            revocations.review();
            reviewGoal();
            teardown.review();
            wakeForFormation();
            Slots.offer(cluster);
            members.review();
        } while (!agenda.isEmpty() || cluster.nodes().areFactsStale());
        if (formations.isBrandNew() && cluster.nodes().areAllReady()) {
            formations.noteReady();
        }
        lookups.review();
        prints.advance();
        finish.advance();
        rosters.publish();
        sweep.review();
        Optional<Authorities> now = new ClusterAuthorities(cluster).ofMembers();
        if (!now.equals(authorities)) {
            authorities = now;
            cluster.outbox().storeCluster();
        }
    }

    private void reviewGoal() {
        goals.review();
        if (cluster.standing().takeCalledOff()) {
            teardown.callOff();
        }
        Set<String> secret = cluster.roles().secretKeys(cluster.plan().leader());
        formations.conceal(secret);
        cluster.finish().log().conceal(secret);
    }

    /** Who may found the cluster turns on every leader, so no one node's change says when. */
    private void wakeForFormation() {
        if (cluster.isConverging() && cluster.standing().hold().isEmpty()) {
            formations
                    .founder()
                    .filter(node -> node.stage() == Stage.WAITING
                            && node.isConnected()
                            && node.result().is(PhaseResult.Kind.WAITING)
                            && cluster.agenda().isAwaiting(Agenda.Topic.FORMATION, node)
                            && !node.isOutranked())
                    .ifPresent(Node::wake);
        } else if (!cluster.isConverging()
                && formations.current() == null
                && cluster.leaders().expectedAway().isEmpty()) {
            cluster.agenda().wake(Agenda.Topic.FORMATION);
        }
    }

    private Stream<Node> leaving() {
        return cluster.nodes().census().going().stream().filter(node -> !node.isGone());
    }
}
