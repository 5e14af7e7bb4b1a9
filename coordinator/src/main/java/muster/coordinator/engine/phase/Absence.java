package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.machine.Contact;
import muster.coordinator.engine.machine.Trouble;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Removal;
import muster.coordinator.model.StepLogRecord;
import muster.protocol.util.Text;

/** How a node stands where no phase can go on: it is out of reach, or nobody is at work. */
public record Absence(Formations formations, Repeats repeats) {
    PhaseResult explain(Node node) {
        PhaseResult trouble = troubleWith(node);
        if (!node.isEnrolled() && (!node.isListed() || formations.isDown())) {
            return ofBlank(node, trouble);
        }
        if (!node.isExpected()) {
            return PhaseResult.waiting(Cause.UNLISTED, "it is not in the node list; " + trouble.reason());
        }
        if (trouble.isRefusal()
                || (node.contact().trouble().isEmpty() && node.contact().target() != null)) {
            return trouble;
        }
        for (StepLogRecord.Entry entry : node.log().entries()) {
            if (entry.isRunning() && entry.executor().equals(node.key())) {
                PhaseResult.AtStep last = node.result().step();
                return PhaseResult.of(
                                PhaseResult.Kind.RUNNING,
                                Cause.LOST,
                                "contact was lost during " + entry.result().label() + ": " + trouble.reason())
                        .at(PhaseResult.AtStep.of(entry.result(), last == null ? "" : last.position()));
            }
            if (node.result().hasFailed() && node.result().isAt(entry.result().label()) && !repeats.mayRepeat(entry)) {
                return node.result();
            }
        }
        return trouble;
    }

    /** For a node that is on its way out, while no coordinator is at work. */
    PhaseResult ofIdleDeparture(Node node) {
        Removal removal = requireNonNull(node.removal());
        String reason = "it has yet to be evicted";
        if (node.isOutgoing() && node.isConnected()) {
            reason = "it stays a member until its turn to go";
        } else if (node.departure().isLeftOver() && node.isConnected()) {
            reason = "it stays a member until `muster remove " + node.handle() + "` is run again";
        } else if (removal.why() == Removal.Why.DOWN) {
            reason = "`muster down` has not ended";
        } else if (node.isGone() && formations.current() == null) {
            reason = "it has left, and no node in reach has a cluster";
        }
        return PhaseResult.waiting(Cause.IDLE, reason + removal.notes());
    }

    /** The member is in reach, and the machine that the list now means is not. */
    static PhaseResult ofSuccessor(Node node) {
        if (node.machine().awaitsSuccessor() && node.contact().target() != null) {
            return troubleWith(node)
                    .adding("; the earlier " + node.name() + " is still a member, at " + node.address());
        }
        String id = requireNonNull(requireNonNull(node.machine().listing()).id());
        return PhaseResult.waiting(
                Cause.NOT_DIALLED_IN,
                "waiting for the machine " + Text.printable(id) + " to replace the one that is connected");
    }

    /** A blank that nothing waits for keeps the story of the machine before it. */
    private static PhaseResult ofBlank(Node node, PhaseResult trouble) {
        if (!node.isListed()) {
            return trouble.isRefusal() ? trouble : node.result();
        }
        boolean dialled =
                node.contact().target() != null || node.contact().trouble().isPresent();
        return node.story().afterDown(dialled ? trouble : null);
    }

    private static PhaseResult troubleWith(Node node) {
        Contact contact = node.contact();
        // A member is given a few seconds to find a coordinator that has just started.
        boolean awaited = node.stage().enlisted() && !contact.wasTried();
        return contact.trouble()
                .map(Trouble::result)
                .orElseGet(() -> contact.target() == null
                        ? awaited
                                ? PhaseResult.waiting(Cause.CONNECTING, "waiting for it to dial in")
                                : PhaseResult.waiting(Cause.NOT_DIALLED_IN, "it has not dialled in")
                        : PhaseResult.waiting(Cause.CONNECTING, "connecting to " + contact.target()));
    }
}
