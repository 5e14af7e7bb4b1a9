package muster.coordinator.engine.enrolment;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Predicate;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.machine.Contact;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.operation.Removals;
import muster.coordinator.engine.reach.Addresses;
import muster.coordinator.engine.rebuild.MembershipCopies;
import muster.coordinator.engine.rebuild.OwnCopies;
import muster.coordinator.engine.rebuild.RosterMerge;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.Ownership;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Term;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Predecessor;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Teardown;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.Listing;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.Version;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/**
 * Lets agents in. A hello is only answered; what it says is believed once the agent has accepted the welcome, since until
 * then another coordinator may be changing it.
 */
public final class Enrolment {
    private final Run run;
    private final Nodes nodes;
    private final Outbox outbox;
    private final Revoked revoked;
    private final KnownGoal knownGoal;
    private final Term term;
    private final Sealer sealer;
    private final Ownership ownership;
    private final ReturnTickets tickets;
    private final Rekeying rekeying;
    private final OwnCopies ownCopies;
    private final EntryRules entryRules;
    private final Refusals refusals;
    private final Formations formations;

    private final RosterMerge rosters;
    private final Revocations revocations;
    private final Removals removals;

    private final Map<Long, Arrival> welcomed = new HashMap<>();

    public Enrolment(
            Run run,
            Nodes nodes,
            Outbox outbox,
            Revoked revoked,
            KnownGoal knownGoal,
            Term term,
            Sealer sealer,
            Ownership ownership,
            ReturnTickets tickets,
            Rekeying rekeying,
            OwnCopies ownCopies,
            EntryRules entryRules,
            Refusals refusals,
            Formations formations,
            RosterMerge rosters,
            Revocations revocations,
            Removals removals) {
        this.run = run;
        this.nodes = nodes;
        this.outbox = outbox;
        this.revoked = revoked;
        this.knownGoal = knownGoal;
        this.term = term;
        this.sealer = sealer;
        this.ownership = ownership;
        this.tickets = tickets;
        this.rekeying = rekeying;
        this.ownCopies = ownCopies;
        this.entryRules = entryRules;
        this.refusals = refusals;
        this.formations = formations;
        this.rosters = rosters;
        this.revocations = revocations;
        this.removals = removals;
    }

    public void onHello(Event.Greeted greeted) {
        if (isOutdated(greeted) || isInAnothersPlace(greeted)) {
            close(greeted.session());
            return;
        }
        Message.Report report = greeted.hello().report();
        Optional<Roster> roster = rosters.newsIn(report);
        roster.ifPresent(revocations::learnFrom);
        Arrival arrival = Arrival.of(greeted, nodes.withKey(greeted.key()), roster.orElse(null));
        try {
            if (report.sealed() != null && greeted.hello().protocol() <= Version.PROTOCOL) {
                arrival = arrival.with(MembershipCopies.open(sealer, greeted.key(), report.sealed()));
            }
        } catch (IOException e) {
            // One that was given up before a rotation has a copy that no key opens any more, and no use for it.
            if (!revoked.keys().contains(greeted.key())
                    && (arrival.left() == null || nodes.withKey(greeted.key()) != null)) {
                refusals.refuse(arrival, entryRules.ofUnreadableCopy(arrival, e));
                return;
            }
        }
        Formation theirs = arrival.formation();
        if (theirs != null && arrival.left() == null && arrival.role().equals(run.leader())) {
            formations.noteHeardOf(theirs, arrival.name());
        }
        unlessRefused(arrival, this::welcome);
    }

    public void onWelcomed(long session) {
        Arrival arrival = welcomed.remove(session);
        if (arrival != null && isOutdated(arrival.greeted())) {
            close(session);
        } else if (arrival != null) {
            unlessRefused(arrival, this::letIn);
        }
    }

    public void onClosed(long session) {
        welcomed.remove(session);
    }

    private void unlessRefused(Arrival arrival, Consumer<Arrival> next) {
        entryRules
                .objectionTo(arrival)
                .ifPresentOrElse(refusal -> refusals.refuse(arrival, refusal), () -> next.accept(arrival));
    }

    private void welcome(Arrival arrival) {
        if (arrival.follows() == Contact.NO_SESSION) {
            term.overtake(arrival.report().terms().getOrDefault(term.store(), 0L));
        }
        welcomed.put(arrival.session(), arrival);
        term.welcome(arrival.session(), arrival.name(), arrival.role());
    }

    private void letIn(Arrival arrival) {
        Event.Greeted greeted = arrival.greeted();
        Node known = nodes.withKey(arrival.key());
        if (known != null && known.contact().lastSession() != arrival.follows()) {
            // Another of its links overtook this one, and has carried orders that this hello knows nothing of.
            close(arrival.session());
            return;
        }
        Node node = known == null ? enrol(arrival) : known;
        if (node.isFormer() && !node.isGoing() && arrival.dialledAs() != null) {
            removals.reinstate(node);
        }
        node.machine()
                .identify(
                        arrival.dialledAs() != null
                                || (greeted.dialled() == null && hasMovedAsListed(node, greeted.hello())),
                        greeted.tokenProved()
                                && node.name().equals(arrival.grant().node()));
        Owner owner = arrival.progress() == null ? null : arrival.progress().owner();
        if (ownership.owner() == null && owner != null && arrival.isEnlisted() && arrival.left() == null) {
            ownership.belongTo(owner);
        }
        ownCopies.adopt(node, arrival.progress(), arrival.report());
        node.contact().attach(greeted);
        rekeying.follow(node, arrival.report());
        Addresses.update(node);
        if (arrival.roster() != null) {
            rosters.adopt(arrival.roster(), arrival.report());
        }
        Optional.ofNullable(arrival.progress())
                .filter(theirs -> formations.isCurrent(theirs.formation()) && arrival.left() == null)
                .map(Progress::goal)
                .ifPresent(knownGoal::noteOnNode);
        if (formations.isRetired(node.progress().formation()) && node.removal() == null) {
            node.departure().moveTo(Removal.queued(Removal.Why.DOWN, true));
            // Promise 9: a leader that `down` missed may still be serving, and it is not for `up` to stop it.
            if (node.isLeader()
                    && node.stage().joined()
                    && arrival.left() == null
                    && formations.isLastEnded(node.progress().formation())) {
                knownGoal.replace(
                        knownGoal.record().endingAt(Teardown.Step.DISMISS).tentative(), null);
            }
        }
        if (arrival.left() != null) {
            removals.onReport(node, arrival.left());
        } else if (node.isGoing() && (!node.isGone() || EntryRules.isStillAMember(node))) {
            // The order to leave never reached it. That may be long ago, so the gate is asked again first.
            node.departure().moveTo(requireNonNull(node.removal()).at(Removal.Step.WAIT, List.of()));
        }
    }

    private Node enrol(Arrival arrival) {
        String token = Text.printable(Text.shorten(arrival.grant().name(), 80));
        Node earlier = nodes.named(arrival.name());
        Optional<Predecessor> proved = tickets.proved(arrival);
        // One that came back by its key outlasts its token, as a member does.
        Node node = Node.enrolled(
                nodes,
                arrival.name(),
                arrival.role(),
                arrival.key(),
                proved.filter(Predecessor::mayReturn).isPresent() ? null : token);
        if (earlier != null) {
            // If the newcomer is a member already, and at the same address, whoever admitted it evicted the earlier
            // one.
            removals.displace(earlier, arrival.isEnlisted());
        }
        nodes.add(node);
        node.succeed(proved.orElse(null));
        String detail = "as " + node.role() + " from " + arrival.greeted().remote() + " with the token '" + token + "'";
        outbox.audit(new AuditEvent(
                run.now(), AuditEvent.ENROLLED, node.name(), detail, run.goal().by(), token));
        return node;
    }

    /** A dial that was under way when the list changed reaches a machine that the list no longer means. */
    private boolean isOutdated(Event.Greeted greeted) {
        Node listed = nodes.named(greeted.dialled());
        Node sought = nodes.withKey(requireNonNullElse(greeted.dialled(), ""));
        Endpoint wanted = listed != null
                ? listed.contact().target()
                : sought == null ? null : sought.contact().search().target();
        return greeted.target() != null && !greeted.target().equals(wanted);
    }

    /** An address that the list no longer has may have gone to a machine of another cluster, which is left alone. */
    private boolean isInAnothersPlace(Event.Greeted greeted) {
        String reason = "another machine answers at " + greeted.target();
        Node dropped = nodes.named(greeted.dialled());
        Node sought = nodes.withKey(requireNonNullElse(greeted.dialled(), ""));
        if (sought != null && !sought.key().equals(greeted.key())) {
            sought.contact().search().noteUnreachable(Cause.NO_ANSWER, reason);
            return true;
        }
        if (dropped != null
                && dropped.isEnrolled()
                && !dropped.isListed()
                && !dropped.key().equals(greeted.key())
                && greeted.hello().report().sealed() == null) {
            dropped.contact().noteUnreachable(Cause.NO_ANSWER, reason);
            return true;
        }
        return false;
    }

    /** For one that dials in, and so cannot be found at its new address. */
    private static boolean hasMovedAsListed(Node node, Message.Hello hello) {
        Predicate<@Nullable Listing> isAt = entry -> entry != null
                && entry.address() != null
                && hello.addresses().stream()
                        .anyMatch(own ->
                                own.ip().equals(requireNonNull(entry.address()).host()));
        return node.machine().awaitsSuccessor()
                && !node.machine().isSuperseded()
                && (isAt.test(node.machine().listing())
                        || !isAt.test(node.machine().place()));
    }

    private void close(long session) {
        run.emit(new Effect.Close(session));
    }
}
