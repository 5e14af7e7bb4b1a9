package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.state.Contact;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Removal;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.protocol.StepResult;

/** How a node stands where no phase can go on: it is out of reach, or nobody is at work. */
public final class Absence {
    private final Formations formations;
    private final Repeats repeats;

    public Absence(Formations formations, Repeats repeats) {
        this.formations = formations;
        this.repeats = repeats;
    }

    PhaseResult explain(Node node) {
        PhaseResult trouble = troubleWith(node.contact());
        if (!node.isEnrolled() && !node.isListed() && trouble.cause().sort() == Cause.Sort.REFUSED) {
            return trouble;
        }
        if (formations.isDown()
                && !node.isEnrolled()
                && node.isListed()
                && node.result().shownAs() == NodeState.LEFT
                && node.result().cause() == Cause.IDLE) {
            return PhaseResult.waiting(NodeState.LEFT, Cause.NONE, Removal.Why.DOWN.story());
        }
        // A blank keeps the story of the machine before it.
        if (!node.isEnrolled()
                && (!node.isListed() || (formations.isDown() && node.result().shownAs() == NodeState.LEFT))) {
            return node.result();
        }
        if (formations.isDown()
                && !node.isEnrolled()
                && node.contact().target() == null
                && node.contact().trouble() == null) {
            return node.result().shownAs() == NodeState.ABSENT && node.result().cause() != Cause.CONNECTING
                    ? node.result()
                    : PhaseResult.waiting(Cause.IDLE, "the cluster is down");
        }
        if (!node.isExpected()) {
            return PhaseResult.waiting(
                    NodeState.ABSENT, Cause.UNLISTED, "it is not in the node list; " + trouble.reason());
        }
        if (trouble.cause().sort() == Cause.Sort.REFUSED || trouble.cause() == Cause.CONNECTING) {
            return trouble;
        }
        for (StepLogRecord.Entry entry : node.log().entries()) {
            if (entry.isRunning() && entry.executor().equals(node.key())) {
                return lostDuring(node, entry.result(), trouble);
            }
            if (node.result().hasFailed() && node.result().isAt(entry.result().label()) && !repeats.mayRepeat(entry)) {
                return node.result();
            }
        }
        return trouble;
    }

    /** For one that is on its way out, while no coordinator is at work. */
    PhaseResult ofIdleDeparture(Node node) {
        Removal removal = requireNonNull(node.removal());
        String reason = "it has yet to be evicted";
        if (node.isOutgoing() && node.isConnected()) {
            reason = "it stays a member until its turn to go";
        } else if (removal.why() == Removal.Why.DOWN) {
            reason = "`muster down` has not ended";
        } else if (node.isGone() && formations.current() == null) {
            reason = "it has left, and no node in reach has a cluster";
        }
        return PhaseResult.waiting(
                node.isGone() && (removal.isOfEndedCluster() || !node.rules().has(Phase.MEMBERS))
                        ? NodeState.LEFT
                        : NodeState.LEAVING,
                Cause.IDLE,
                reason + removal.notes());
    }

    /** The member is in reach where it was, and nothing has been found where the list now says. */
    static PhaseResult ofSuccessor(Node node) {
        PhaseResult trouble = troubleWith(node.contact());
        return trouble.because(
                trouble.cause(),
                trouble.reason() + "; the earlier " + node.name() + " is still a member, at " + node.address());
    }

    private static PhaseResult troubleWith(Contact contact) {
        if (contact.trouble() != null) {
            return contact.trouble();
        }
        return contact.target() == null
                ? PhaseResult.waiting(NodeState.ABSENT, Cause.NOT_DIALLED_IN, "it has not dialled in")
                : PhaseResult.waiting(NodeState.ABSENT, Cause.CONNECTING, "connecting to " + contact.target());
    }

    private static PhaseResult lostDuring(Node node, StepResult running, PhaseResult trouble) {
        PhaseResult.AtStep last = node.result().step();
        return new PhaseResult.Waiting(
                OwnJobs.stateOf(node),
                Cause.LOST,
                "contact was lost during " + running.label() + ": " + trouble.reason(),
                PhaseResult.AtStep.of(running, last == null ? "" : last.position()));
    }
}
