package muster.coordinator.engine.enrolment;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Ownership;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Origin;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Predecessor;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Status;
import muster.coordinator.plan.NodeListReader;
import muster.protocol.Grant;
import muster.protocol.Message;
import muster.protocol.Names;
import muster.protocol.Version;
import muster.protocol.util.Text;

/** Whether an agent may come in: its version, its key, its token and its place. */
public record EntryRules(
        Run run,
        Nodes nodes,
        Revoked revoked,
        Keying keying,
        Ownership ownership,
        ReturnTickets tickets,
        Rekeying rekeying,
        Formations formations) {

    Optional<Refusal> objectionTo(Arrival arrival) {
        Message.Hello hello = arrival.greeted().hello();
        Node known = nodes.withKey(arrival.key());
        if (hello.protocol() > Version.PROTOCOL) {
            return Optional.of(Refusal.ofVersion("version mismatch: its agent " + Text.shorten(hello.release(), 40)
                    + " speaks protocol " + hello.protocol() + ", and this muster speaks " + Version.PROTOCOL));
        }
        if (revoked.keys().contains(arrival.key())
                || (known != null
                        && known.isGone()
                        && (known.isFormer() || (arrival.left() == null && !isStillAMember(known))))) {
            return Optional.of(new Refusal(
                    Message.Refused.Cause.EVICTED,
                    Cause.REVOKED,
                    "its certificate is refused: it was evicted or replaced"));
        }
        Optional<Refusal> staleKey = rekeying.objectionTo(hello.report());
        if (staleKey.isPresent()) {
            return staleKey;
        }
        // A key on record, or a membership sealed for that key, outlives both the certificate and the token.
        boolean established = known != null || (arrival.greeted().certified() != null && arrival.isEnlisted());
        Optional<String> badToken = established ? Optional.empty() : faultInToken(arrival);
        return badToken.map(Refusal::ofToken)
                .or(() -> conflictOf(arrival).map(Refusal::ofPlace))
                .or(() -> known == null ? lackOfRoom(arrival).map(Refusal::ofPlace) : Optional.empty());
    }

    /** For a node that was given up as out of reach, and is back without having left. */
    static boolean isStillAMember(Node node) {
        Removal removal = requireNonNull(node.removal());
        return removal.why() == Removal.Why.DOWN
                || (!removal.skipEvict() && !node.isFormer() && !node.hasEvictionBegun());
    }

    Refusal ofUnreadableCopy(Arrival arrival, IOException error) {
        List<String> trusts = arrival.report().trusts();
        List<String> ours = keying.trusted();
        if (rekeying.isInOtherRotation(arrival.report())) {
            return new Refusal(
                    Message.Refused.Cause.WRONG_KEY,
                    Cause.WRONG_KEY,
                    "`muster rotate-key` is moving it to another key; use the key file that it was run with");
        }
        return trusts != null && !ours.isEmpty() && trusts.stream().noneMatch(ours::contains)
                ? new Refusal(
                        Message.Refused.Cause.EVICTED,
                        Cause.REVOKED,
                        "it missed `muster rotate-key`, so its records are sealed with a key that is retired; if it is a member, first `muster remove` it")
                : Refusal.ofVersion("cannot read its membership record: " + error.getMessage());
    }

    Optional<String> lapseOf(Arrival arrival) {
        Grant grant = arrival.grant();
        if (isOfRetiredKey(arrival)) {
            return Optional.of("its enrolment token was made with a key that `muster rotate-key` has retired");
        }
        if (grant.expires() != 0 && grant.expires() < run.now() / 1_000) {
            return Optional.of("its enrolment token expired at " + Instant.ofEpochSecond(Math.max(0, grant.expires())));
        }
        return revoked.hasToken(grant.name())
                ? Optional.of("its enrolment token '" + grant.name() + "' was revoked")
                : Optional.empty();
    }

    /** A group's token that was kept is good only where the list sends the coordinator. */
    boolean isOfRetiredKey(Arrival arrival) {
        Origin origin = arrival.greeted().origin();
        Node holder = nodes.named(arrival.name());
        return origin != null
                && switch (origin.standing()) {
                    case CURRENT, KEPT_UNLISTED -> false;
                    case KEPT ->
                        arrival.dialledAs() == null
                                && (arrival.grant().node() == null || holder == null || !holder.isListed());
                    case RETIRED -> true;
                };
    }

    private Optional<String> faultInToken(Arrival arrival) {
        Grant grant = arrival.grant();
        if (!arrival.greeted().tokenProved()) {
            return Optional.of("wrong token: its enrolment token was altered, or is for another role or name");
        }
        if (!grant.role().equals(arrival.role())
                || (grant.node() != null && !grant.node().equals(arrival.name()))) {
            return Optional.of("wrong token: its config no longer matches the name or role that it enrolled with");
        }
        return tickets.proved(arrival).filter(Predecessor::mayReturn).isPresent() ? Optional.empty() : lapseOf(arrival);
    }

    private Optional<String> conflictOf(Arrival arrival) {
        String dialled = arrival.dialledAs();
        Node holder = nodes.named(arrival.name());
        Formation theirs = arrival.formation();
        if (!Names.isValid(arrival.name())) {
            return Optional.of(
                    "it calls itself '" + Text.shorten(arrival.name(), 80) + "', and a name is " + Names.RULE);
        }
        if (dialled != null && !dialled.equals(arrival.name())) {
            return Optional.of("the machine at its address is '" + arrival.name() + "'");
        }
        if (arrival.left() != null) {
            return Optional.empty();
        }
        // One that is on record or a member is let in, so that it can still run its leave hooks.
        if (holder != null
                && nodes.withKey(arrival.key()) == null
                && !arrival.isEnlisted()
                && holder.isListed()
                && holder.machine().listing() != null
                && !holder.machine().listing().role().equals(arrival.role())
                && holder.removal() == null) {
            return Optional.of(NodeList.describeRoleConflict(
                    arrival.role(), holder.machine().listing()));
        }
        Owner ours = ownership.owner();
        Owner owner = arrival.progress() == null ? null : arrival.progress().owner();
        // Within a workspace, a new state may list the machines of the last.
        if (ours != null
                && owner != null
                && arrival.isEnlisted()
                && nodes.withKey(arrival.key()) == null
                && !ours.state().equals(owner.state())
                && (!ours.workspace().equals(owner.workspace()) || holder == null || !holder.isListed())) {
            return Optional.of(
                    "it is in the cluster of another Terraform state, in the workspace '" + owner.workspace() + "'");
        }
        if (theirs != null
                && formations.current() != null
                && !formations.isCurrent(theirs)
                && !formations.isRetired(theirs)
                && (!run.isTakingDown() || arrival.role().equals(run.leader()))) {
            return Optional.of("it belongs to a cluster formed by " + theirs.founder()
                    + " that this store does not know" + Status.STALE_STORE);
        }
        return Optional.empty();
    }

    /** Any user of a machine can read its user data, and take its agent's port while that is stopped. */
    private static boolean isVouchedForById(Node holder) {
        return holder.stage().enlisted()
                && (holder.removal() == null || holder.isOutgoing())
                && holder.contact().target() != null
                && holder.machine().machineId() != null
                && !holder.machine().awaitsSuccessor()
                && !holder.machine().isSuperseded();
    }

    /** For a machine that is not on record. */
    private Optional<String> lackOfRoom(Arrival arrival) {
        Node holder = nodes.named(arrival.name());
        if (!run.plan().roles().containsKey(arrival.role())) {
            return Optional.of("the plan has no role '" + arrival.role() + "'");
        }
        if (holder != null
                && isVouchedForById(holder)
                && !arrival.isEnlisted()
                && !run.goal().reinit()) {
            return Optional.of(Status.UNEXPECTED_BLANK);
        }
        if (holder != null && holder.isEnrolled()) {
            boolean vacated = holder.role().equals(arrival.role())
                    && (holder.isGone()
                            || (!holder.isConnected() && !holder.stage().enlisted()));
            return arrival.dialledAs() != null || holder.machine().isSuperseded() || vacated
                    ? Optional.empty()
                    : Optional.of("another machine is a member under the name '" + arrival.name() + "'");
        }
        if (holder != null && holder.isListed()) {
            return Optional.empty();
        }
        if (nodes.enrolledCount() >= NodeListReader.MAX_NODES) {
            return Optional.of("the cluster is at the limit of 20,000 nodes");
        }
        int max = run.role(arrival.role()).max();
        return nodes.group(arrival.role()).expected().size() >= max
                ? Optional.of("the role '" + arrival.role() + "' is at its max of " + max)
                : Optional.empty();
    }
}
