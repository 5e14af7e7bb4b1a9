package muster.coordinator.engine;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Roster;
import muster.coordinator.plan.NodeListReader;
import muster.protocol.Grant;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.Names;
import muster.protocol.Version;
import muster.protocol.tls.Identity;
import muster.protocol.util.Recent;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/**
 * Decides who an agent is and whether it may come in. A hello is only answered; what it says is believed once the agent
 * has accepted the welcome, since until then another coordinator may be changing it.
 */
final class Enrolment {
    /** @param follows the node's latest session when the hello came */
    private record Arrival(
            Event.Greeted greeted,
            String name,
            String role,
            long follows,
            @Nullable Progress progress,
            @Nullable Roster roster) {
        Message.Report report() {
            return greeted.hello().report();
        }
    }

    private record Refusal(Message.Refused.Cause wire, Cause cause, String reason) {}

    private final Cluster cluster;
    private final Sessions sessions;
    private final Removals removals;
    private final Recovery recovery;
    private final Rosters rosters;
    private final Revocations revocations;
    private final Map<Long, Arrival> welcomed = new HashMap<>();
    private final Recent reported = new Recent(1_000);

    Enrolment(Cluster cluster, Sessions sessions, Removals removals, Rosters rosters, Revocations revocations) {
        this.cluster = cluster;
        this.sessions = sessions;
        this.removals = removals;
        this.recovery = new Recovery(cluster, rosters);
        this.rosters = rosters;
        this.revocations = revocations;
    }

    void onHello(Event.Greeted greeted) {
        if (closeIfOutdated(greeted)) {
            return;
        }
        Message.Hello hello = greeted.hello();
        Roster roster = rosters.open(hello.report().roster()).orElse(null);
        if (roster != null) {
            revocations.learnFrom(roster);
        }
        Node known = cluster.byKey.get(greeted.key());
        Identity certified = greeted.certified();
        String unnamed = hello.grant().node() != null
                ? hello.grant().node()
                : requireNonNullElse(greeted.dialled(), hello.name());
        String name = known != null ? known.name : certified != null ? certified.name() : unnamed;
        String role = known != null
                ? known.role
                : certified != null ? certified.role() : hello.grant().role();
        long follows = known == null ? Node.NO_SESSION : known.lastSession;
        Arrival arrival = new Arrival(greeted, name, role, follows, null, roster);
        try {
            if (hello.report().sealed() != null && hello.protocol() <= Version.PROTOCOL) {
                arrival = new Arrival(
                        greeted,
                        name,
                        role,
                        follows,
                        cluster.sealer.openText(
                                MembershipCopies.label(greeted.key()),
                                hello.report().sealed(),
                                Progress.class),
                        roster);
            }
        } catch (IOException e) {
            refuse(
                    arrival,
                    new Refusal(
                            Message.Refused.Cause.VERSION,
                            Cause.VERSION,
                            "cannot read its membership record: " + e.getMessage()));
            return;
        }
        Optional<Refusal> refusal = check(arrival);
        if (refusal.isPresent()) {
            refuse(arrival, refusal.get());
            return;
        }
        long seen = hello.report().terms().getOrDefault(cluster.store, 0L);
        // The store was restored from a backup. Only the lock's holder can commit the raise, so a deposed one gains
        // nothing.
        if (seen > cluster.term && seen - cluster.term < 1_000_000 && follows == Node.NO_SESSION) {
            cluster.term = seen + 1;
        }
        // A welcome always follows a write, which only the lock's holder can make.
        cluster.saveRecord();
        welcomed.put(greeted.session(), arrival);
        cluster.emit(new Effect.Welcome(greeted.session(), name, role, cluster.store, cluster.term));
    }

    void onWelcomed(long session) {
        Arrival arrival = welcomed.remove(session);
        if (arrival == null || closeIfOutdated(arrival.greeted())) {
            return;
        }
        Optional<Refusal> refusal = check(arrival);
        if (refusal.isPresent()) {
            refuse(arrival, refusal.get());
            return;
        }
        Node node = cluster.byKey.get(arrival.greeted().key());
        if (node == null) {
            node = enrol(arrival);
        } else if (node.lastSession != arrival.follows()) {
            // Another of its links overtook this one, and has carried orders that this hello knows nothing of.
            cluster.emit(new Effect.Close(session));
            return;
        }
        if (node.listing != null && arrival.greeted().dialled() != null) {
            node.machineId = node.listing.id();
        }
        node.namedByToken = arrival.greeted().tokenProved()
                && node.name.equals(arrival.greeted().hello().grant().node());
        recovery.adopt(node, arrival.progress(), arrival.report());
        sessions.attach(node, session, arrival.greeted().hello());
        recovery.adoptMembers(arrival.roster(), arrival.report());
        LeaveReport farewell = arrival.report().farewell();
        if (node.formation != null && cluster.retired.contains(node.formation.id()) && node.removal == null) {
            removals.begin(node, Removal.queued(Removal.Why.DOWN, true));
        }
        if (farewell != null) {
            removals.onFarewell(node, Results.clean(farewell, cluster.secrecy));
        }
    }

    void onClosed(long session) {
        welcomed.remove(session);
    }

    /** A dial that was under way when the list changed reaches a machine that the list no longer means. */
    private boolean closeIfOutdated(Event.Greeted greeted) {
        Node listed = cluster.byName.get(greeted.dialled());
        boolean outdated =
                greeted.target() != null && (listed == null || !greeted.target().equals(listed.dialling));
        if (outdated) {
            cluster.emit(new Effect.Close(greeted.session()));
        }
        return outdated;
    }

    private Node enrol(Arrival arrival) {
        Node earlier = cluster.byName.get(arrival.name());
        Node node = new Node(arrival.name(), arrival.role());
        node.key = arrival.greeted().key();
        node.token =
                Text.printable(Text.shorten(arrival.greeted().hello().grant().name(), 80));
        if (earlier != null) {
            node.listing = earlier.listed || !earlier.key.isEmpty() ? earlier.listing : null;
            node.listed = earlier.listed;
            node.dialling = earlier.dialling;
            node.status = earlier.status;
            node.history.addAll(earlier.history);
            // If the newcomer is a member already, whoever admitted it evicted the earlier one first.
            displace(
                    earlier,
                    arrival.progress() != null && arrival.progress().stage().enlisted());
        }
        node.machineId = node.listing == null ? null : node.listing.id();
        cluster.add(node);
        cluster.audit(
                "enrolled",
                node.name,
                "as " + node.role + " from " + arrival.greeted().remote() + " with the token '" + node.token + "'");
        return node;
    }

    private void displace(Node earlier, boolean evictedAlready) {
        if (earlier.isConnected()) {
            cluster.emit(new Effect.Close(earlier.session));
            sessions.detach(earlier, "it was replaced");
        }
        cluster.drop(earlier);
        if (earlier.stage.enlisted() && !evictedAlready) {
            earlier.former = true;
            earlier.listed = false;
            earlier.probed = true;
            earlier.dialling = null;
            cluster.add(earlier);
            Removal removal = earlier.removal == null ? Removal.queued(Removal.Why.REPLACED, false) : earlier.removal;
            removals.begin(earlier, removal.at(Removal.Step.GONE, removal.unconfirmed()));
        } else if (!earlier.key.isEmpty()) {
            cluster.revoke(earlier.key);
        }
    }

    private Optional<Refusal> check(Arrival arrival) {
        Event.Greeted greeted = arrival.greeted();
        Message.Hello hello = greeted.hello();
        Node known = cluster.byKey.get(greeted.key());
        if (hello.protocol() > Version.PROTOCOL) {
            return Optional.of(new Refusal(
                    Message.Refused.Cause.VERSION,
                    Cause.VERSION,
                    "version mismatch: its agent " + Text.shorten(hello.release(), 40) + " speaks protocol "
                            + hello.protocol() + ", and this muster speaks " + Version.PROTOCOL));
        }
        if (cluster.revokedKeys.contains(greeted.key())
                || (known != null
                        && (known.former || (known.isGone() && hello.report().farewell() == null)))) {
            return Optional.of(new Refusal(
                    Message.Refused.Cause.EVICTED,
                    Cause.REVOKED,
                    "its certificate is refused: it was evicted or replaced"));
        }
        // A key on record, or a membership sealed for that key, outlives both the certificate and the token.
        boolean established = known != null
                || (greeted.certified() != null
                        && arrival.progress() != null
                        && arrival.progress().stage().enlisted());
        Optional<String> badToken = established ? Optional.empty() : checkToken(arrival);
        if (badToken.isPresent()) {
            return Optional.of(new Refusal(Message.Refused.Cause.WRONG_TOKEN, Cause.WRONG_TOKEN, badToken.get()));
        }
        return checkPlace(arrival, known)
                .map(reason -> new Refusal(Message.Refused.Cause.CONFLICT, Cause.CONFLICT, reason));
    }

    private Optional<String> checkToken(Arrival arrival) {
        Grant grant = arrival.greeted().hello().grant();
        if (!arrival.greeted().tokenProved()) {
            return Optional.of("wrong token: its enrolment token was altered, or is for another role or name");
        }
        if (!grant.role().equals(arrival.role())
                || (grant.node() != null && !grant.node().equals(arrival.name()))) {
            return Optional.of("wrong token: its config no longer matches the name or role that it enrolled with");
        }
        return checkLapse(grant);
    }

    private Optional<String> checkLapse(Grant grant) {
        if (grant.expires() != 0 && grant.expires() < cluster.now / 1_000) {
            return Optional.of("its enrolment token expired at " + Instant.ofEpochSecond(Math.max(0, grant.expires())));
        }
        return cluster.revokedNames.contains("token/" + grant.name())
                ? Optional.of("its enrolment token '" + grant.name() + "' was revoked")
                : Optional.empty();
    }

    private Optional<String> checkPlace(Arrival arrival, @Nullable Node known) {
        String dialled = arrival.greeted().dialled();
        Node holder = cluster.byName.get(arrival.name());
        Formation theirs =
                arrival.progress() == null ? null : arrival.progress().formation();
        if (!Names.isValid(arrival.name())) {
            return Optional.of(
                    "it calls itself '" + Text.shorten(arrival.name(), 80) + "', and a name is " + Names.RULE);
        }
        if (dialled != null && !dialled.equals(arrival.name())) {
            return Optional.of("the machine at its address is '" + arrival.name() + "'");
        }
        if (holder != null
                && holder.listed
                && holder.listing != null
                && !holder.listing.role().equals(arrival.role())
                && arrival.report().farewell() == null
                && holder.removal == null) {
            return Optional.of("its user data is for the role '" + arrival.role() + "', and the node list says '"
                    + holder.listing.role() + "'");
        }
        if (theirs != null
                && cluster.formation != null
                && !theirs.id().equals(cluster.formation.id())
                && !cluster.retired.contains(theirs.id())
                && arrival.report().farewell() == null
                && cluster.goal.mode() != Goal.Mode.DOWN) {
            return Optional.of("it belongs to a cluster formed by " + theirs.founder()
                    + " that this store does not know; if the store is out of date, move it aside");
        }
        if (known != null) {
            return Optional.empty();
        }

        if (!cluster.plan().roles().containsKey(arrival.role())) {
            return Optional.of("the plan has no role '" + arrival.role() + "'");
        }
        if (holder != null && !holder.key.isEmpty()) {
            boolean newMachine = holder.listing != null
                    && holder.listing.id() != null
                    && !holder.listing.id().equals(holder.machineId);
            boolean vacated = holder.role.equals(arrival.role())
                    && (holder.isGone() || (!holder.isConnected() && !holder.stage.enlisted()));
            return dialled != null || newMachine || vacated
                    ? Optional.empty()
                    : Optional.of("another machine is a member under the name '" + arrival.name() + "'");
        }
        int max = cluster.roleOf(arrival.role()).max();
        boolean full = cluster.group(arrival.role()).expected.size() >= max
                || cluster.byKey.size() >= NodeListReader.MAX_NODES;
        return full && (holder == null || !holder.listed)
                ? Optional.of(
                        cluster.byKey.size() >= NodeListReader.MAX_NODES
                                ? "the cluster is at the limit of 20,000 nodes"
                                : "the role '" + arrival.role() + "' is at its max of " + max)
                : Optional.empty();
    }

    private void refuse(Arrival arrival, Refusal refusal) {
        long session = arrival.greeted().session();
        String dialled = arrival.greeted().dialled();
        Node listed = cluster.byName.get(requireNonNullElse(dialled, arrival.name()));
        LeaveReport farewell = arrival.report().farewell();
        boolean hasLeft = refusal.cause() == Cause.REVOKED
                && farewell != null
                && farewell.finished()
                && cluster.revokedKeys.contains(arrival.greeted().key());
        if (hasLeft
                && farewell != null
                && cluster.converging()
                && ((listed != null && listed.listing != null)
                        ? listed.listed
                        : farewell.returning() || farewell.reason() == LeaveReport.Reason.DOWN)) {
            // It could not enrol again, and starting afresh would cost a leader its copy of what was revoked.
            Optional<String> lapsed = checkLapse(arrival.greeted().hello().grant());
            if (lapsed.isPresent()) {
                refuse(arrival, new Refusal(Message.Refused.Cause.WRONG_TOKEN, Cause.WRONG_TOKEN, lapsed.get()));
                return;
            }
            cluster.emit(new Effect.Send(session, new Message.Reset()));
            cluster.emit(new Effect.Close(session));
            // One that is still powering off will not come back as a new node, and must not hold the others up.
            if (listed != null && !farewell.returning() && farewell.reason() == LeaveReport.Reason.SHUTDOWN) {
                sessions.unreachable(listed, Cause.DISCONNECTED, "it left, and is shutting down");
            }
            return;
        }
        String reason = hasLeft ? "it has left the cluster" : Text.printable(refusal.reason());
        cluster.emit(new Effect.Send(session, new Message.Refused(refusal.wire(), reason)));
        cluster.emit(new Effect.Close(session));
        if (listed != null
                && (dialled != null
                        || (listed.dialling == null && arrival.greeted().tokenProved()))) {
            sessions.unreachable(listed, hasLeft ? Cause.IDLE : refusal.cause(), reason);
        }
        String name = Names.isValid(arrival.name()) ? arrival.name() : "";
        // A refused agent keeps trying, and once is enough to say so.
        if (!hasLeft
                && reported.isNew(arrival.greeted().remote()
                        + refusal.cause()
                        + (arrival.greeted().tokenProved() ? name : ""))) {
            cluster.audit("refused", name, "from " + arrival.greeted().remote() + ": " + reason);
        }
    }
}
