package muster.coordinator.engine.membership;

import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import muster.coordinator.engine.session.Dialling;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Contact;
import muster.coordinator.engine.state.Node;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Removal;

/** Forgets a machine that is out, and keeps its name, with what became of it, for whichever comes next. */
public final class Tombstones {
    private static final int KEPT = 50;

    private final Cluster cluster;
    private final Dialling dialling;
    private final Deque<Node> oldestFirst = new ArrayDeque<>();

    public Tombstones(Cluster cluster, Dialling dialling) {
        this.cluster = cluster;
        this.dialling = dialling;
        cluster.nodes().all().stream()
                .filter(Tombstones::isOnlyStory)
                .sorted(Comparator.comparingLong(node -> node.condition().since()))
                .forEach(oldestFirst::add);
    }

    public void bury(Node node, Removal removal, boolean evicted) {
        // One that missed `down` keeps its key, so that it can be told to leave when it turns up.
        if (node.isEnrolled() && (removal.why() != Removal.Why.DOWN || node.isConnected())) {
            cluster.revoked().addKey(node.key());
        }
        node.contact().hangUp("it left");
        if (node.isFormer()) {
            cluster.nodes().drop(node);
            return;
        }
        Node blank = cluster.nodes().replaceByBlank(node, !isExpectedBackAtOnce(node));
        blank.condition().reportOut(removal, evicted);
        dialling.update(blank);
        oldestFirst.add(blank);
        if (oldestFirst.size() > KEPT) {
            Node oldest = oldestFirst.remove();
            if (oldest.isHeld() && isOnlyStory(oldest)) {
                cluster.nodes().drop(oldest);
            }
        }
    }

    private boolean isExpectedBackAtOnce(Node node) {
        Contact contact = node.contact();
        return node.isListed()
                && cluster.isConverging()
                && contact.target() != null
                && contact.trouble() != null
                && contact.trouble().cause() == Cause.DISCONNECTED;
    }

    private static boolean isOnlyStory(Node node) {
        return !node.isEnrolled() && !node.isListed();
    }
}
