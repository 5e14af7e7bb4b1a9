package muster.coordinator.engine.operation;

import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import java.util.Optional;
import muster.coordinator.engine.machine.Contact;
import muster.coordinator.engine.machine.Trouble;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.reach.Dialling;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.IssuedCertificate;
import muster.coordinator.model.Predecessor;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Phase;
import org.jspecify.annotations.Nullable;

/** Forgets a machine that is out, and keeps its name, with what became of it, for whichever comes next. */
public final class Tombstones {
    private static final int KEPT = 50;

    private final Run run;
    private final Nodes nodes;
    private final Revoked revoked;
    private final Dialling dialling;
    private final Deque<Node> oldestFirst = new ArrayDeque<>();

    public Tombstones(Run run, Nodes nodes, Revoked revoked, Dialling dialling) {
        this.run = run;
        this.nodes = nodes;
        this.revoked = revoked;
        this.dialling = dialling;
        nodes.all().stream()
                .filter(node -> isOnlyStory(node) && !node.story().isOfStranger())
                .sorted(Comparator.comparingLong(node -> node.story().since()))
                .forEach(oldestFirst::add);
    }

    public void bury(Node node, Removal removal, boolean evicted) {
        // One that missed `down` keeps its key, so that it can be told to leave when it turns up.
        if (node.isEnrolled() && (removal.why() != Removal.Why.DOWN || node.isConnected())) {
            revoke(node);
        }
        if (node.isFormer() && node.isConnected()) {
            node.story().noteOut(removal, evicted);
        }
        node.contact().hangUp("it left");
        node.contact().search().dial(null);
        Predecessor gone = predecessorOf(node, removal, evicted);
        if (node.isFormer()) {
            nodes.drop(node);
            Optional.ofNullable(nodes.named(node.name()))
                    .filter(next -> !next.stage().enlisted())
                    .ifPresent(next -> next.succeed(gone));
            return;
        }
        // A leader can bring the news that a key is out before the machine that had it has answered.
        boolean unheard = node.contact().target() != null && !node.contact().wasTried();
        Node blank = nodes.replaceByBlank(node, !unheard && !isExpectedBackAtOnce(node));
        blank.succeed(gone);
        blank.story().noteOut(removal, evicted);
        dialling.update(blank);
        oldestFirst.add(blank);
        if (oldestFirst.size() > KEPT) {
            Node oldest = oldestFirst.remove();
            if (oldest.isHeld() && isOnlyStory(oldest)) {
                nodes.drop(oldest);
            }
        }
    }

    /** Has a member that has come back start afresh, while its eviction waits for what {@code detect} then says. */
    public void letBack(Node node) {
        Node blank = nodes.makeRoomForReturn(node);
        blank.succeed(new Predecessor(node.key(), false, true));
        dialling.update(blank);
    }

    /** For a former member that turns out never to have left, and lives on under a new key. */
    public void dropUnevicted(Node former) {
        former.contact().hangUp("it was replaced");
        former.contact().search().dial(null);
        revoke(former);
        nodes.drop(former);
    }

    private @Nullable Predecessor predecessorOf(Node node, Removal removal, boolean evicted) {
        if (!node.stage().enlisted()) {
            return node.predecessor()
                    .filter(Predecessor::evicted)
                    .map(earlier -> new Predecessor(node.isEnrolled() ? node.key() : earlier.key(), true, false))
                    .orElse(null);
        }
        // A new store takes any node's word that it left by itself, until the leaders have told it who was removed.
        boolean wanted = evicted
                && revoked.areAllKnown()
                && (node.isFormer() || node.isListed() || node.machine().listing() == null);
        return new Predecessor(
                node.key(),
                evicted && (node.rules().has(Phase.EVICT) || removal.why() == Removal.Why.RECOVERED),
                wanted && removal.why() == Removal.Why.LEFT);
    }

    private boolean isExpectedBackAtOnce(Node node) {
        Contact contact = node.contact();
        return node.isListed()
                && run.isConverging()
                && contact.target() != null
                && contact.trouble().filter(Trouble::isBrokenLink).isPresent();
    }

    private static boolean isOnlyStory(Node node) {
        return !node.isEnrolled() && !node.isListed();
    }

    /** Its agent's key is refused from now on, and its certificates go on the revocation lists. */
    void revoke(Node node) {
        revoked.addKey(node.key());
        if (revoked.addCertificates(IssuedCertificate.allIn(node.log().values()), run.now()) && !run.isTakingDown()) {
            nodes.wakeAll();
        }
    }
}
