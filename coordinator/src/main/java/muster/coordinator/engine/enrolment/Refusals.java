package muster.coordinator.engine.enrolment;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.plan.Phase;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.Names;
import muster.protocol.Version;
import muster.protocol.util.Recent;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Turns an agent away, and tells operators why. One that has left and is wanted back is told to start afresh instead. */
public final class Refusals {
    private static final int STRANGERS_SHOWN = 20;

    private final Run run;
    private final Nodes nodes;
    private final Revoked revoked;
    private final ReturnTickets tickets;
    private final EntryRules entryRules;
    private final Recent reported = new Recent(1_000);
    private final Deque<Node> strangers = new ArrayDeque<>();

    public Refusals(Run run, Nodes nodes, Revoked revoked, ReturnTickets tickets, EntryRules entryRules) {
        this.run = run;
        this.nodes = nodes;
        this.revoked = revoked;
        this.tickets = tickets;
        this.entryRules = entryRules;
        nodes.all().stream()
                .filter(node -> node.story().isOfStranger())
                .sorted(Comparator.comparingLong(node -> node.story().since()))
                .forEach(strangers::add);
    }

    void refuse(Arrival arrival, Refusal given) {
        Event.Greeted greeted = arrival.greeted();
        // Its daemon starts as ever, and could split the cluster or join it unasked.
        if (given.wire() == Message.Refused.Cause.EVICTED
                && (arrival.left() == null || !arrival.left().finished())
                && revoked.isLeftOut(arrival.key())
                && run.isConverging()
                && greeted.hello().protocol() == Version.PROTOCOL) {
            given = ofLeftOut(arrival).orElse(given);
        }
        Refusal refusal = given;
        Node sought = nodes.withKey(requireNonNullElse(greeted.dialled(), ""));
        if (sought != null) {
            sought.contact().search().noteUnreachable(refusal.cause(), Text.printable(refusal.reason()));
            run.emit(new Effect.Close(arrival.session()));
            return;
        }
        Node listed = nodes.named(requireNonNullElse(greeted.dialled(), arrival.name()));
        LeaveReport left = arrival.left();
        boolean hasLeft = refusal.wire() == Message.Refused.Cause.EVICTED
                && left != null
                && left.finished()
                && (revoked.keys().contains(arrival.key())
                        || Optional.ofNullable(nodes.withKey(arrival.key()))
                                .filter(Node::isFormer)
                                .isPresent());
        if (hasLeft && left != null && isWantedBack(listed, left)) {
            reset(arrival, listed, left);
            return;
        }
        String reason = hasLeft ? "it has left the cluster" : Text.printable(refusal.reason());
        String fix = hasLeft ? "" : ". " + fixFor(arrival, refusal);
        sayLast(arrival, new Message.Refused(refusal.wire(), reason + fix));
        if (listed == null
                && !hasLeft
                && greeted.tokenProved()
                && Names.isValid(arrival.name())
                && run.plan().roles().containsKey(arrival.role())) {
            listed = standInFor(arrival);
        }
        if (listed != null
                && (greeted.dialled() != null || (listed.contact().target() == null && greeted.tokenProved()))) {
            listed.contact().noteUnreachable(hasLeft ? Cause.IDLE : refusal.cause(), reason);
        }
        String name = Names.isValid(arrival.name()) ? arrival.name() : "";
        // A refused agent keeps trying, and once is enough to say so.
        if (!hasLeft && reported.isNew(greeted.remote() + refusal.cause() + (greeted.tokenProved() ? name : ""))) {
            run.audit("refused", name, "from " + greeted.remote() + ": " + reason);
        }
    }

    /** Its hooks may delete data, so it is told to leave only while a voter of the recovered cluster works. */
    private Optional<Refusal> ofLeftOut(Arrival arrival) {
        List<Node> keepers =
                nodes.leaders().all().stream().filter(Helpers::canHelp).toList();
        if (keepers.stream()
                .anyMatch(keeper ->
                        !keeper.rules().has(Phase.CHECK) || keeper.findings().isHealthy())) {
            return Optional.of(new Refusal(
                    Message.Refused.Cause.LEFT_OUT,
                    Cause.DISCONNECTED,
                    "the cluster was recovered without it, so it is told to leave"));
        }
        boolean unheard = nodes.leaders().all().stream()
                .filter(leader -> leader.stage().enlisted() || !leader.name().equals(arrival.name()))
                .anyMatch(leader ->
                        !leader.contact().wasTried() || leader.findings().isUnchecked());
        return Optional.of(new Refusal(
                        Message.Refused.Cause.EVICTED,
                        Cause.CONNECTING,
                        "the cluster was recovered without it, and that cluster has yet to answer"))
                .filter(unused -> unheard);
    }

    private static String fixFor(Arrival arrival, Refusal refusal) {
        String name = Names.isValid(arrival.name()) ? arrival.name() : "NAME";
        String role = Names.isValid(arrival.role()) ? arrival.role() : "ROLE";
        return refusal.cause().fixFor(name, role);
    }

    private boolean isWantedBack(@Nullable Node listed, LeaveReport left) {
        boolean byList = listed != null && listed.machine().listing() != null;
        return run.isConverging()
                && (byList
                        ? requireNonNull(listed).isListed()
                        : left.returning() || left.reason() == LeaveReport.Reason.DOWN);
    }

    private void reset(Arrival arrival, @Nullable Node listed, LeaveReport left) {
        // It could not enrol again, and starting afresh would cost a leader its copy of what was revoked.
        Optional<String> lapse = entryRules.lapseOf(arrival);
        // One whose copy no key opens missed the rotation, and whoever has the old key may have been root on it.
        boolean byKey = (arrival.progress() != null || !entryRules.isOfRetiredKey(arrival))
                && tickets.onRecord(arrival)
                        .filter(earlier -> earlier.mayReturn() && earlier.key().equals(arrival.key()))
                        .isPresent();
        if (lapse.isPresent() && !byKey) {
            refuse(arrival, Refusal.ofToken(lapse.get()));
            return;
        }
        sayLast(arrival, new Message.Reset(tickets.issue(arrival.key())));
        // One that is still powering off will not come back as a new node, and must not hold the others up.
        if (listed != null && !left.returning() && left.reason() == LeaveReport.Reason.SHUTDOWN) {
            listed.contact().noteUnreachable(Cause.DISCONNECTED, "it left, and is shutting down");
        }
    }

    private void sayLast(Arrival arrival, Message message) {
        run.emit(new Effect.Send(arrival.session(), message));
        run.emit(new Effect.Close(arrival.session()));
    }

    private Node standInFor(Arrival arrival) {
        Node stranger = nodes.addStranger(arrival.name(), arrival.role());
        strangers.add(stranger);
        while (strangers.size() > STRANGERS_SHOWN) {
            Node oldest = strangers.remove();
            if (oldest.isHeld() && !oldest.isListed()) {
                nodes.drop(oldest);
            }
        }
        return stranger;
    }
}
