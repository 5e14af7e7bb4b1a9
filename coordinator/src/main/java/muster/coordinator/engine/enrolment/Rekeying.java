package muster.coordinator.engine.enrolment;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import muster.coordinator.engine.member.ClusterAuthorities;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.member.Receipts;
import muster.coordinator.engine.rebuild.MembershipCopies;
import muster.coordinator.engine.rebuild.Rosters;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.CertificateStamp;
import muster.coordinator.model.KeyProgress;
import muster.coordinator.model.Keying;
import muster.coordinator.model.Stage;
import muster.coordinator.pki.Sealer;
import muster.coordinator.plan.CertificateSteps;
import muster.protocol.Message;
import muster.protocol.Version;

/** Brings each agent to the keys of this coordinator, and says who has yet to get there. */
public record Rekeying(Run run, Nodes nodes, Sealer sealer, Keying keying, ClusterAuthorities authorities) {

    /** Once it obeys. */
    void follow(Node node, Message.Report report) {
        // Only a command that is meant to change things calls such a rotation off.
        node.receipts().noteOtherRotation(run.isObserving() && isInOtherRotation(report));
        if (!node.receipts().isInOtherRotation()
                && !keying.trusted().isEmpty()
                && !node.contact().isBehind()
                && !keying.trusted().equals(report.trusts())) {
            node.receipts().sendTrust(keying.trusted());
        }
        if (keying.resealing()
                && report.sealed() != null
                && !MembershipCopies.isCurrent(sealer, node.key(), report.sealed())) {
            node.receipts().outdateMembership();
        }
        if (keying.resealing()
                && report.roster() != null
                && node.isLeader()
                && !Rosters.isSealedCurrently(sealer, report.roster())) {
            node.receipts().outdateRoster();
        }
    }

    /** It believes our key and a successor that we know nothing of. */
    boolean isInOtherRotation(Message.Report report) {
        List<String> theirs = report.trusts();
        return theirs != null && theirs.size() > 1 && keying.trusted().equals(theirs.subList(0, 1));
    }

    /** A copy of the key file from the middle of a rotation must not bring the old key back. */
    Optional<Refusal> objectionTo(Message.Report report) {
        List<String> ours = keying.trusted();
        return ours.size() > 1 && ours.subList(1, ours.size()).equals(report.trusts())
                ? Optional.of(
                        new Refusal(
                                Message.Refused.Cause.WRONG_KEY,
                                Cause.WRONG_KEY,
                                "this key file is a copy from the middle of `muster rotate-key`, which has gone on since; use the file that it left"))
                : Optional.empty();
    }

    /** Good only while nothing is under way. */
    public KeyProgress progress() {
        List<KeyProgress.Laggard> laggards = new ArrayList<>();
        List<KeyProgress.UserDataInUse> userData = new ArrayList<>();
        List<String> unheard = new ArrayList<>();
        for (Node node : nodes.all()) {
            // A member that left as it powered off will be back.
            if (node.isEnrolled() || (node.isListed() && node.isReturning())) {
                whyBehind(node).ifPresent(why -> laggards.add(new KeyProgress.Laggard(node.handle(), why)));
                node.contact()
                        .origin()
                        .ifPresent(origin -> userData.add(new KeyProgress.UserDataInUse(
                                node.name(),
                                origin,
                                node.isListed(),
                                node.contact().target() != null)));
            } else if (node.isListed() || node.isReturning()) {
                unheard.add(node.name());
            }
        }
        return new KeyProgress(laggards, userData, unheard);
    }

    private Optional<KeyProgress.Why> whyBehind(Node node) {
        if (!node.isConnected()
                && (node.contact().isUnwilling() || node.result().isRefusal())) {
            return Optional.of(KeyProgress.Why.NOT_READY);
        }
        if (!node.isConnected()) {
            // A roster names no release.
            String release = node.contact().release();
            return Optional.of(
                    Version.supersedes(release) || (release.isEmpty() && node.isEnrolled())
                            ? KeyProgress.Why.AWAY_WITH_OLD_AGENT
                            : KeyProgress.Why.AWAY);
        }
        if (node.contact().isBehind()) {
            return Optional.of(KeyProgress.Why.OLD_AGENT);
        }
        if (node.receipts().isInOtherRotation() && run.isObserving()) {
            return Optional.of(KeyProgress.Why.OTHER_ROTATION);
        }
        if (!node.isExpected() && node.removal() == null) {
            return Optional.of(KeyProgress.Why.UNLISTED);
        }
        Receipts receipts = node.receipts();
        boolean through = receipts.hasLatestTrust()
                && receipts.hasLatestRoster()
                && !receipts.hasStaleMembership()
                && usesCurrentCertificates(node);
        return through ? Optional.empty() : Optional.of(KeyProgress.Why.NOT_READY);
    }

    /** One that has yet to join is given new ones before it does. Its check is the last thing that a member comes to. */
    private boolean usesCurrentCertificates(Node node) {
        return CertificateSteps.of(node.rules()).isEmpty()
                || !node.stage().enlisted()
                || (node.stage() == Stage.MEMBER
                        && (node.result().isDone()
                                || (node.result().hasFailed() && node.findings().isUnhealthy()))
                        && CertificateStamp.inUseUntil(node.log().values()).isEmpty()
                        && CertificateStamp.allIn(node.log().values())
                                .allMatch(stamp -> stamp.issuers().equals(authorities.digest())));
    }
}
