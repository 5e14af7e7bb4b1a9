package muster.coordinator.engine.enrolment;

import static java.util.Objects.requireNonNullElse;

import muster.coordinator.engine.machine.Contact;
import muster.coordinator.engine.member.Node;
import muster.coordinator.model.Event;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Roster;
import muster.protocol.Grant;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.tls.Identity;
import org.jspecify.annotations.Nullable;

/**
 * An agent that has said hello, and who it is taken to be.
 *
 * @param follows the node's latest session when the hello came
 * @param progress its own sealed copy
 * @param roster the one that it keeps, if that is news
 */
record Arrival(
        Event.Greeted greeted,
        String name,
        String role,
        long follows,
        @Nullable Progress progress,
        @Nullable Roster roster) {

    /** A key on record outweighs a certificate, and that outweighs the token, the list and its own wish. */
    static Arrival of(Event.Greeted greeted, @Nullable Node known, @Nullable Roster roster) {
        if (known != null) {
            return new Arrival(
                    greeted, known.name(), known.role(), known.contact().lastSession(), null, roster);
        }
        Identity certified = greeted.certified();
        Grant grant = greeted.hello().grant();
        String unnamed = requireNonNullElse(
                grant.node(),
                requireNonNullElse(greeted.dialled(), greeted.hello().name()));
        return new Arrival(
                greeted,
                certified == null ? unnamed : certified.name(),
                certified == null ? grant.role() : certified.role(),
                Contact.NO_SESSION,
                null,
                roster);
    }

    Arrival with(Progress theirs) {
        return new Arrival(greeted, name, role, follows, theirs, roster);
    }

    long session() {
        return greeted.session();
    }

    String key() {
        return greeted.key();
    }

    /** The listed node at whose address it was found. */
    @Nullable
    String dialledAs() {
        return greeted.key().equals(greeted.dialled()) ? null : greeted.dialled();
    }

    Grant grant() {
        return greeted.hello().grant();
    }

    Message.Report report() {
        return greeted.hello().report();
    }

    @Nullable
    LeaveReport left() {
        return report().farewell();
    }

    @Nullable
    Formation formation() {
        return progress == null ? null : progress.formation();
    }

    boolean isEnlisted() {
        return progress != null && progress.stage().enlisted();
    }
}
