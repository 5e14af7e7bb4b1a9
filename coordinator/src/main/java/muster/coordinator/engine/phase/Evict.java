package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Adoption;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.membership.Tombstones;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.quorum.Action;
import muster.coordinator.engine.state.Agenda;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;
import muster.protocol.StepResult;
import muster.protocol.util.Text;

/** A surviving leader removes the node from the cluster. Then the machine is forgotten. */
record Evict(
        Cluster cluster,
        Formations formations,
        Jobs jobs,
        Helpers helpers,
        Tombstones tombstones,
        Poll poll,
        Confirmation confirmation)
        implements NodePhase {

    static PhaseResult awaitHelper(Cluster cluster, Node node) {
        node.await(Agenda.Topic.HELPER);
        return PhaseResult.awaitingLeader("waiting for a live " + cluster.plan().leader() + " to evict it");
    }

    /** A step of its eviction has taken effect, or is with a leader that can still say how it ends. */
    static boolean isUnderway(Cluster cluster, Node node) {
        Node helper = cluster.nodes().withKey(node.log().helper());
        boolean inHand =
                (helper != null && !helper.isGone()) || !cluster.revoked().areAllKnown();
        return node.log().entries().stream()
                .filter(entry -> node.isSubjectOf(Phase.EVICT, entry.result().id()))
                .anyMatch(entry -> entry.isRunning() ? inHand : entry.result().status() != StepResult.Status.FAILED);
    }

    @Override
    public PhaseResult advance(Node node) {
        Removal removal = requireNonNull(node.removal());
        if (!node.stage().enlisted()
                || !(formations.isCurrent(node.progress().formation()) || isBeingTakenDown(removal))
                || cluster.revoked().keys().contains(node.key())) {
            tombstones.bury(node, removal, false);
            return PhaseResult.done();
        }
        // It stays on record until all have gone, so that it can still be evicted if the teardown is called off.
        if (removal.why() == Removal.Why.DOWN
                && (cluster.goal().mode() == Goal.Mode.DOWN
                        || cluster.standing().record().ending())) {
            // With no formation that topic is woken at every turn, and the teardown's end wakes every node anyway.
            if (formations.current() != null) {
                node.await(Agenda.Topic.FORMATION);
            }
            return PhaseResult.waiting(Cause.NONE, removal.why().story() + removal.notes());
        }
        if (Adoption.isBack(cluster, node) && !isUnderway(cluster, node)) {
            tombstones.letBack(node);
            return PhaseResult.done();
        }
        PhaseResult result = removal.why() == Removal.Why.RECOVERED
                ? forget(node, removal, EvictSteps.NEEDLESS)
                : removal.skipEvict() ? skip(node, removal) : evict(node, removal);
        return result.isDone() || result.hasFailed() ? result : result.adding(removal.notes());
    }

    private boolean isBeingTakenDown(Removal removal) {
        return removal.why() == Removal.Why.DOWN && cluster.goal().mode() == Goal.Mode.DOWN && !formations.isDown();
    }

    private PhaseResult evict(Node node, Removal removal) {
        PhaseResult turn = awaitTurn(node);
        if (!turn.isDone()) {
            return turn;
        }
        node.log().forget(id -> !node.isSubjectOf(Phase.EVICT, id));
        Node helper = helpers.bestFor(node.log()).orElse(null);
        if (helper == null) {
            return awaitHelper(cluster, node);
        }
        node.log().assignHelper(helper.key());
        EvictSteps chosen = EvictSteps.of(cluster, node);
        PhaseResult result = jobs.advance(
                Job.delegated(Phase.EVICT, chosen.steps(), node, helper)
                        .because((node.isConnected() ? node.handle() : node.name()) + " is gone"),
                poll.permit(Action.REMOVE, node));
        result = result.isDone() ? confirmation.await(node, chosen) : result;
        if (!result.isDone()) {
            return result;
        }
        if (!chosen.steps().isEmpty()) {
            cluster.nodes().groups().stream()
                    .flatMap(group -> group.arriving().stream())
                    .filter(other -> (other.stage() == Stage.ADMITTING || other.stage() == Stage.JOINING)
                            && other.rules().steps(Phase.ADMIT).stream()
                                    .anyMatch(step -> step.capture().secret()))
                    .toList()
                    .forEach(other -> other.progress().noteOvertaken());
        }
        return forget(node, removal, confirmation.isInPlan() ? new EvictSteps(chosen.steps(), List.of()) : chosen);
    }

    private PhaseResult skip(Node node, Removal removal) {
        confirmation.outdate();
        return forget(node, removal, EvictSteps.SKIPPED);
    }

    private PhaseResult awaitTurn(Node node) {
        long undecided = Adoption.undecidedUntil(cluster, node);
        boolean mayBeBack = node.rules().has(Phase.DETECT) && !node.contact().wasTried();
        if (!isUnderway(cluster, node) && (mayBeBack || undecided > cluster.now())) {
            node.await(Agenda.Topic.REMOVAL);
            node.await(Agenda.Topic.SUCCESSOR);
            node.await(Agenda.Topic.VOTERS);
            if (undecided > cluster.now()) {
                node.wakeAt(undecided);
            }
            String reason = "waiting to learn whether its machine is still in the cluster";
            return undecided == Long.MAX_VALUE
                    ? PhaseResult.waiting(Cause.REMOVAL, reason)
                    : PhaseResult.preparing(reason);
        }
        // With an empty store, a leader that has yet to be heard from may know that this was done already.
        if (!hasBegun(node) && !cluster.leaders().untried().isEmpty()) {
            node.await(Agenda.Topic.REMOVAL);
            return PhaseResult.preparing(
                    "trying to reach every " + cluster.plan().leader() + " first");
        }
        Optional<Node> ahead = hasBegun(node) ? Optional.empty() : Slots.firstOfTooMany(node, Evict::hasBegun);
        if (ahead.isPresent()) {
            node.await(Agenda.Topic.REMOVAL);
            return PhaseResult.waiting(
                    Cause.REMOVAL, "waiting for " + ahead.get().name() + " to be evicted first");
        }
        // Its admission may still be under way, and would add it again behind the eviction's back.
        Node admitter = helpers.assignedTo(node.log());
        if (admitter != null
                && admitter.orders().asked().keySet().stream().anyMatch(id -> node.isSubjectOf(Phase.ADMIT, id))) {
            return PhaseResult.of(
                    PhaseResult.Kind.RUNNING,
                    Cause.RUNNING,
                    "waiting for its admission on " + admitter.name() + " to end");
        }
        return PhaseResult.done();
    }

    private PhaseResult forget(Node node, Removal removal, EvictSteps chosen) {
        boolean evicted = chosen.omitted().isEmpty();
        Removal ended = removal.at(
                Removal.Step.EVICT,
                Stream.of(removal.unconfirmed(), chosen.tolerated(node), chosen.omitted())
                        .flatMap(List::stream)
                        .toList());
        cluster.audit(evicted ? "evicted" : "forgotten", node.name(), Text.lower(removal.why()) + ended.notes());
        tombstones.bury(node, ended, evicted);
        return PhaseResult.done();
    }

    private static boolean hasBegun(Node node) {
        return node.log().entries().stream()
                .anyMatch(entry -> node.isSubjectOf(Phase.EVICT, entry.result().id()));
    }
}
