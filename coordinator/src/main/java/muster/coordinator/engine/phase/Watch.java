package muster.coordinator.engine.phase;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Group;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Move;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.poll.Leadership;
import muster.coordinator.engine.poll.Poll;
import muster.coordinator.engine.quorum.Action;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.LocalCopies;
import muster.coordinator.model.Cause;
import muster.coordinator.model.CertificateStamp;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Plan;

/** A member rests here, and goes to {@link Configure} in its turn when the inputs of those steps change. */
record Watch(Run run, Nodes nodes, Jobs jobs, Poll poll, Leadership leadership, RoleOrder order, LocalCopies copies)
        implements NodePhase {
    @Override
    public PhaseResult prepare(Node node) {
        if (!node.isDriven()) {
            return PhaseResult.done();
        }
        node.log().forgetWarningsExceptOf(node.rules().allSteps());
        Job job = Configure.jobFor(node);
        PhaseResult restored = copies.review(job);
        return restored.isDone() ? jobs.gatherInputs(job) : restored;
    }

    @Override
    public PhaseResult advance(Node node) {
        if (!node.isDriven()) {
            return PhaseResult.done();
        }
        if (!jobs.isDue(Configure.jobFor(node))) {
            node.log().dropValue(CertificateStamp.IN_USE_UNTIL);
            return PhaseResult.done();
        }
        if (isCutOffByExpiry(node)) {
            node.group().dequeue(node);
            node.progress().beginPass(Move.BEGIN_CHANGE);
            return PhaseResult.done();
        }
        // The roles' addresses are the successors' already, and none of those may ever work.
        if (node.rules().order().changes().contains(run.leader())
                && node.rules().order().ahead() == 0
                && !node.progress().hasJustJoined()
                && !nodes.leaders().outgoing().isEmpty()
                && nodes.leaders().members().stream().allMatch(Node::isIncoming)) {
            node.await(Agenda.Topic.REMOVAL);
            return PhaseResult.waiting(Cause.REMOVAL, "its change waits for a new " + run.leader() + " to be ready");
        }
        PhaseResult turn = jobs.awaitOutputs(Configure.jobFor(node));
        turn = turn.isDone() ? order.awaitTurn(node) : turn;
        if (!turn.isDone()) {
            node.group().dequeue(node);
            return turn;
        }
        Optional<Node> stalled = node.group().stalled().stream().findFirst();
        if (stalled.isPresent()) {
            node.group().enqueue(node, Group.Wants.CHANGE);
            return PhaseResult.waiting(
                    Cause.ROLL_STOPPED, "the change stopped at " + stalled.get().name() + ", where it failed");
        }
        // Only in its turn, since the voters must be checked after the change before it.
        PhaseResult slot = holdsUpTheRoll(node)
                ? PhaseResult.done()
                : node.group().takeSlot(node, node.progress().hasJustJoined() ? Group.Wants.JOIN : Group.Wants.CHANGE);
        slot = slot.isDone() ? awaitFollowers(node) : slot;
        slot = slot.isDone() ? poll.allows(Action.CHANGE, node, "") : slot;
        if (slot.isDone()) {
            node.group().dequeue(node);
            node.progress().beginPass(Move.BEGIN_CHANGE);
        }
        return slot;
    }

    /** It serves nobody until its steps have run, and may not be ready again until the others have run theirs too. */
    private boolean isCutOffByExpiry(Node node) {
        long until = CertificateStamp.inUseUntil(node.log().values()).orElse(Long.MAX_VALUE);
        if (run.now() < until) {
            node.wakeAt(until);
            return false;
        }
        return node.findings().isUnhealthy();
    }

    /** The formed system's own leader changes last, unless it is unhealthy, when the others may be waiting for it. */
    private PhaseResult awaitFollowers(Node node) {
        if (!node.isLeader()
                || node.rules().roll() == Plan.Role.UNLIMITED
                || node.progress().hasJustJoined()) {
            return PhaseResult.done();
        }
        Optional<Node> follower = node.group().members().stream()
                .filter(other -> !other.equals(node)
                        && other.isDriven()
                        && other.isConnected()
                        && other.stage() == Stage.MEMBER
                        && !other.result().lacksInput())
                .filter(other -> jobs.isDue(Configure.jobFor(other))
                        && jobs.awaitOutputs(Configure.jobFor(other)).isDone())
                .findFirst();
        if (follower.isEmpty()) {
            return PhaseResult.done();
        }
        node.await(Agenda.Topic.VOTERS);
        return leadership
                .among(List.of(node))
                .map(leading -> leading.isEmpty() || node.findings().isUnhealthy()
                        ? PhaseResult.done()
                        : PhaseResult.waiting(
                                Cause.SLOT,
                                "it leads the cluster, so its change comes after that of "
                                        + follower.get().name()))
                .orElse(PhaseResult.preparing("asking which " + node.role() + " leads"));
    }

    /** The changes that have the slots stand at the gate, because of this unhealthy voter. Its own change may mend it. */
    private boolean holdsUpTheRoll(Node node) {
        if (!node.isLeader() || !node.findings().isUnhealthy()) {
            return false;
        }
        node.await(Agenda.Topic.VOTERS);
        Set<Node> rolling = node.group().rolling();
        return !rolling.isEmpty() && rolling.stream().allMatch(poll::isHolding);
    }
}
