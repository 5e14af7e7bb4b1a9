package muster.coordinator.engine.membership;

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
import muster.coordinator.engine.recovery.MembershipCopies;
import muster.coordinator.engine.recovery.OwnCopies;
import muster.coordinator.engine.recovery.RosterRecovery;
import muster.coordinator.engine.session.Addresses;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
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
    private final Cluster cluster;
    private final Formations formations;
    private final OwnCopies recovery;
    private final RosterRecovery rosters;
    private final Revocations revocations;
    private final Removals removals;
    private final EntryRules rules;
    private final Refusals refusals;
    private final Map<Long, Arrival> welcomed = new HashMap<>();

    public Enrolment(
            Cluster cluster,
            Formations formations,
            RosterRecovery rosters,
            Revocations revocations,
            Removals removals) {
        this.cluster = cluster;
        this.formations = formations;
        this.rosters = rosters;
        this.revocations = revocations;
        this.removals = removals;
        recovery = new OwnCopies(cluster, formations);
        rules = new EntryRules(cluster, formations);
        refusals = new Refusals(cluster, rules);
    }

    public void onHello(Event.Greeted greeted) {
        if (isOutdated(greeted) || isInAnothersPlace(greeted)) {
            close(greeted.session());
            return;
        }
        Message.Report report = greeted.hello().report();
        Optional<Roster> roster = rosters.newsIn(report);
        roster.ifPresent(revocations::learnFrom);
        Arrival arrival = Arrival.of(greeted, cluster.nodes().withKey(greeted.key()), roster.orElse(null));
        try {
            if (report.sealed() != null && greeted.hello().protocol() <= Version.PROTOCOL) {
                arrival = arrival.with(MembershipCopies.open(cluster.sealer(), greeted.key(), report.sealed()));
            }
        } catch (IOException e) {
            // One that was given up before a rotation has a copy that no key opens any more, and no use for it.
            if (!cluster.revoked().keys().contains(greeted.key())
                    && (arrival.left() == null || cluster.nodes().withKey(greeted.key()) != null)) {
                refusals.refuse(arrival, rules.ofUnreadableCopy(arrival, e));
                return;
            }
        }
        Formation theirs = arrival.formation();
        if (theirs != null
                && arrival.left() == null
                && arrival.role().equals(cluster.plan().leader())) {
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
        rules.objectionTo(arrival)
                .ifPresentOrElse(refusal -> refusals.refuse(arrival, refusal), () -> next.accept(arrival));
    }

    private void welcome(Arrival arrival) {
        if (arrival.follows() == Contact.NO_SESSION) {
            cluster.term()
                    .overtake(
                            arrival.report().terms().getOrDefault(cluster.term().store(), 0L));
        }
        welcomed.put(arrival.session(), arrival);
        cluster.term().welcome(arrival.session(), arrival.name(), arrival.role());
    }

    private void letIn(Arrival arrival) {
        Event.Greeted greeted = arrival.greeted();
        Node known = cluster.nodes().withKey(arrival.key());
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
        if (cluster.owner() == null && owner != null && arrival.isEnlisted() && arrival.left() == null) {
            cluster.belongTo(owner);
        }
        recovery.adopt(node, arrival.progress(), arrival.report());
        node.contact().attach(greeted);
        new Rekeying(cluster).follow(node, arrival.report());
        Addresses.update(node);
        if (arrival.roster() != null) {
            rosters.adopt(arrival.roster(), arrival.report());
        }
        Optional.ofNullable(arrival.progress())
                .filter(theirs -> formations.isCurrent(theirs.formation()) && arrival.left() == null)
                .map(Progress::goal)
                .ifPresent(cluster.standing()::noteOnNode);
        if (formations.isRetired(node.progress().formation()) && node.removal() == null) {
            node.departure().moveTo(Removal.queued(Removal.Why.DOWN, true));
            // Promise 9: a leader that `down` missed may still be serving, and it is not for `up` to stop it.
            if (node.isLeader()
                    && node.stage().joined()
                    && arrival.left() == null
                    && formations.isLastEnded(node.progress().formation())) {
                cluster.standing()
                        .replace(
                                cluster.standing()
                                        .record()
                                        .endingAt(Teardown.Step.DISMISS)
                                        .tentative(),
                                null);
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
        Node earlier = cluster.nodes().named(arrival.name());
        Optional<Predecessor> proved = Passes.proved(cluster, arrival);
        // One that came back by its key outlasts its token, as a member does.
        Node node = Node.enrolled(
                cluster,
                arrival.name(),
                arrival.role(),
                arrival.key(),
                proved.filter(Predecessor::mayReturn).isPresent() ? null : token);
        if (earlier != null) {
            // If the newcomer is a member already, and at the same address, whoever admitted it evicted the earlier
            // one.
            removals.displace(earlier, arrival.isEnlisted());
        }
        cluster.nodes().add(node);
        node.succeed(proved.orElse(null));
        String detail = "as " + node.role() + " from " + arrival.greeted().remote() + " with the token '" + token + "'";
        cluster.outbox()
                .audit(new AuditEvent(
                        cluster.now(),
                        AuditEvent.ENROLLED,
                        node.name(),
                        detail,
                        cluster.goal().by(),
                        token));
        return node;
    }

    /** A dial that was under way when the list changed reaches a machine that the list no longer means. */
    private boolean isOutdated(Event.Greeted greeted) {
        Node listed = cluster.nodes().named(greeted.dialled());
        Node sought = cluster.nodes().withKey(requireNonNullElse(greeted.dialled(), ""));
        Endpoint wanted = listed != null
                ? listed.contact().target()
                : sought == null ? null : sought.contact().search().target();
        return greeted.target() != null && !greeted.target().equals(wanted);
    }

    /** An address that the list no longer has may have gone to a machine of another cluster, which is left alone. */
    private boolean isInAnothersPlace(Event.Greeted greeted) {
        String reason = "another machine answers at " + greeted.target();
        Node dropped = cluster.nodes().named(greeted.dialled());
        Node sought = cluster.nodes().withKey(requireNonNullElse(greeted.dialled(), ""));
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
        cluster.outbox().emit(new Effect.Close(session));
    }
}
