package muster.coordinator.engine;

import java.util.Set;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import muster.coordinator.engine.enrolment.NodeList;
import muster.coordinator.engine.enrolment.Revocations;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.ClusterAuthorities;
import muster.coordinator.engine.member.Group;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.operation.Down;
import muster.coordinator.engine.phase.Finish;
import muster.coordinator.engine.phase.Lifecycle;
import muster.coordinator.engine.phase.RoleOrder;
import muster.coordinator.engine.poll.MemberList;
import muster.coordinator.engine.reach.Dialling;
import muster.coordinator.engine.reach.Silence;
import muster.coordinator.engine.rebuild.GoalKeeper;
import muster.coordinator.engine.rebuild.MissingPrints;
import muster.coordinator.engine.rebuild.Rosters;
import muster.coordinator.engine.rebuild.Sweep;
import muster.coordinator.engine.run.FinishProgress;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Roles;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Lookups;
import muster.coordinator.model.Stage;

/** Looks at every node that was woken, and then at the cluster as a whole, until nothing more follows. */
record Scheduler(
        Run run,
        Nodes nodes,
        Agenda agenda,
        Outbox outbox,
        KnownGoal knownGoal,
        FinishProgress finishProgress,
        Roles roles,
        ClusterAuthorities authorities,
        Silence silence,
        Sweep sweep,
        Formations formations,
        Dialling dialling,
        NodeList list,
        Revocations revocations,
        Lifecycle lifecycle,
        MissingPrints prints,
        Finish finish,
        Rosters rosters,
        RoleOrder order,
        Lookups lookups,
        GoalKeeper goals,
        Down teardown,
        MemberList members) {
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
                        agenda.nextAlarm())
                .min()
                .orElseThrow();
    }

    void settle() {
        dialling.expire();
        leaving().filter(node -> run.now() >= node.departure().deadline()).forEach(agenda::wake);
        silence.expire();
        agenda.ring(run.now());
        do {
            revocations.review();
            reviewGoal();
            nodes.refreshFacts();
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
            offerSlots();
            members.review();
        } while (!agenda.isEmpty() || nodes.areFactsStale());
        if (formations.isBrandNew() && nodes.areAllReady()) {
            formations.noteReady();
        }
        lookups.review();
        prints.advance();
        finish.advance();
        rosters.publish();
        sweep.review();
        outbox.noteAuthorities(authorities.ofMembers());
    }

    private void reviewGoal() {
        goals.review();
        if (knownGoal.takeCalledOff()) {
            teardown.callOff();
        }
        Set<String> secret = roles.secretKeys(run.leader());
        formations.conceal(secret);
        finishProgress.log().conceal(secret);
    }

    /** Who may found the cluster turns on every leader, so no one node's change says when. */
    private void wakeForFormation() {
        if (run.isConverging() && knownGoal.hold().isEmpty()) {
            formations
                    .founder()
                    .filter(node -> node.stage() == Stage.WAITING
                            && node.isConnected()
                            && node.result().is(PhaseResult.Kind.WAITING)
                            && agenda.isAwaiting(Agenda.Topic.FORMATION, node)
                            && !node.isOutranked())
                    .ifPresent(Node::wake);
        } else if (!run.isConverging()
                && formations.current() == null
                && nodes.leaders().expectedAway().isEmpty()) {
            agenda.wake(Agenda.Topic.FORMATION);
        }
    }

    private Stream<Node> leaving() {
        return nodes.census().going().stream().filter(node -> !node.isGone());
    }

    /** One at a time, since the node woken may no longer want the slot. */
    private void offerSlots() {
        for (Group group : nodes.groups()) {
            group.nextInQueue(run.role(group.role())).ifPresent(node -> {
                group.dequeue(node);
                node.wake();
            });
        }
    }
}
