package muster.coordinator.engine.member;

import java.util.List;
import muster.coordinator.model.Stage;
import muster.protocol.Membership;
import muster.protocol.Message;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** What a node was sent to keep, by digest, and which of it the node has said is on its disk. */
public final class Receipts {
    /** In the place of the digest of a copy that an earlier key sealed. */
    private static final String STALE = "stale";

    private static final int DIGEST_LENGTH = 64;

    private final Node node;
    private final Nodes nodes;
    private String membershipSent = "";
    private String membershipKept = "";
    private String rosterSent = "";
    private String rosterKept = "";
    private String trustAwaited = "";
    private boolean otherRotation;
    private @Nullable Node admitter;

    Receipts(Node node, Nodes nodes) {
        this.node = node;
        this.nodes = nodes;
    }

    public String sentMembership() {
        return membershipSent;
    }

    public boolean hasLatestMembership() {
        return membershipKept.equals(membershipSent);
    }

    public boolean hasLatestRoster() {
        return rosterKept.equals(rosterSent);
    }

    public boolean has(Message.KeepRoster roster) {
        return rosterKept.equals(roster.digest());
    }

    public void send(Membership membership) {
        membershipSent = membership.digest();
        node.contact().send(new Message.Remember(membership));
        node.store();
    }

    public void sendOnce(Message.KeepRoster roster) {
        if (!rosterSent.equals(roster.digest())) {
            rosterSent = roster.digest();
            node.contact().send(roster);
        }
    }

    /** That helper may drop the results of this node's admission once the node has on disk that it joined. */
    public void releaseWhenKept(@Nullable Node helper) {
        admitter = helper;
    }

    public void sendTrust(List<String> pins) {
        trustAwaited = Digests.of(pins);
        node.contact().send(new Message.Trust(trustAwaited, pins));
        node.store();
    }

    public void noteOtherRotation(boolean found) {
        otherRotation = found;
    }

    public boolean isInOtherRotation() {
        return otherRotation;
    }

    public void outdateMembership() {
        membershipSent = STALE;
        membershipKept = STALE;
    }

    public void outdateRoster() {
        rosterSent = STALE;
        rosterKept = STALE;
    }

    public boolean hasStaleMembership() {
        return membershipKept.equals(STALE);
    }

    public boolean hasStaleRoster() {
        return rosterKept.equals(STALE);
    }

    public boolean hasLatestTrust() {
        return trustAwaited.isEmpty();
    }

    public void onKept(String digest) {
        if (digest.equals(trustAwaited)) {
            trustAwaited = "";
            nodes.index(node, true);
            return;
        }
        if (digest.equals(rosterSent)) {
            rosterKept = digest;
            return;
        }
        if (digest.equals(membershipSent)) {
            membershipKept = digest;
        }
        nodes.publishLink(node);
        nodes.index(node, true);
        if (node.stage() != Stage.MEMBER) {
            node.wake();
        } else if (admitter != null && hasLatestMembership()) {
            admitter.contact().send(new Message.Forget(node.idPrefix()));
            admitter = null;
        }
    }

    String keptMembership() {
        return membershipKept;
    }

    void restore(Message.Report report) {
        String membership = Text.shorten(report.standing(), DIGEST_LENGTH);
        String roster =
                report.roster() == null ? "" : Text.shorten(report.roster().digest(), DIGEST_LENGTH);
        trustAwaited = "";
        membershipSent = membership;
        membershipKept = membership;
        rosterSent = roster;
        rosterKept = roster;
    }
}
