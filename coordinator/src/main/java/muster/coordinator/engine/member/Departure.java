package muster.coordinator.engine.member;

import static java.util.Objects.requireNonNull;

import java.util.List;
import muster.coordinator.engine.machine.Contact;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Phase;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import org.jspecify.annotations.Nullable;

/** A node's way out, if it is on one. */
public final class Departure {
    private final Node node;
    private final Nodes nodes;
    private @Nullable Removal removal;
    private long deadline;
    private boolean asked;
    private long askedOnSession = Contact.NO_SESSION;

    Departure(Node node, Nodes nodes) {
        this.node = node;
        this.nodes = nodes;
    }

    /** By when it must say how its leave hooks ended; 0 until it is told to run them. */
    public long deadline() {
        return deadline;
    }

    /** Begins or amends the removal. Its step says whether the node is staying, leaving or gone. */
    public void moveTo(Removal next) {
        Removal.Step before = hasBegun() ? requireNonNull(removal).step() : Removal.Step.WAIT;
        removal = next;
        deadline = next.isPending() ? 0 : deadline;
        if (next.isPending() ? node.isGoing() : next.step() != before) {
            node.move(next.isPending() ? Move.STAY : next.step() == Removal.Step.LEAVE ? Move.LEAVE : Move.GO);
        }
        // A removal that may yet be called off must not hide that the node may be a cluster of one.
        if (node.progress().isRecovering()
                && (!next.isPending()
                        || next.isOfEndedCluster()
                        || !node.progress().isBeingForced())) {
            node.progress().noteRecovery(null);
        }
        node.changed();
        nodes.agenda.wake(Agenda.Topic.HELPER);
    }

    boolean hasBegun() {
        return removal != null && !removal.isPending();
    }

    /** Nothing more is expected of the node itself. */
    public void giveUp(String note) {
        moveTo(requireNonNull(removal).at(Removal.Step.EVICT, node.stage().enlisted() ? List.of(note) : List.of()));
    }

    /** The node stays after all. If it is removed later, it is drained afresh. */
    public void cancel() {
        if (node.isDraining()) {
            node.log().forget(id -> node.isSubjectOf(Phase.DRAIN, id));
            node.log().assignHelper("");
            node.log().beginPass();
        }
        removal = null;
        deadline = 0;
        if (node.isGoing()) {
            node.move(Move.STAY);
        }
        node.changed();
    }

    /** An operator has asked this very process for the removal. */
    public void noteAsked() {
        asked = true;
    }

    /** An {@code up} has called off the removal that an operator asked this process for. */
    public boolean wasCalledOff() {
        return asked && (removal == null || removal.isPlanned());
    }

    /** Promise 9: an earlier `muster remove` was cut off or held back, and is not for this command to resume. */
    public boolean isLeftOver() {
        return removal != null
                && removal.why() == Removal.Why.REMOVED
                && removal.isPending()
                && !asked
                && !nodes.run.isConverging();
    }

    /** Only the first call counts. */
    public void allow(long millis) {
        if (deadline == 0) {
            deadline = nodes.run.now() + millis;
        }
    }

    /** Once on each session. */
    public void askToLeave(LeaveReport.Reason reason) {
        if (node.isConnected() && askedOnSession != node.contact().session()) {
            askedOnSession = node.contact().session();
            node.contact().send(new Message.Leave(reason));
        }
    }

    @Nullable
    Removal removal() {
        return removal;
    }

    void restore(@Nullable Removal stored) {
        removal = stored;
    }
}
