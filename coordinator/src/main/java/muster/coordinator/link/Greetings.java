package muster.coordinator.link;

import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.NodeRecord;
import muster.protocol.link.FrameCodec;
import muster.protocol.link.Link;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;
import org.jspecify.annotations.Nullable;

/**
 * How much a node's first frame may hold. A member's hello carries its journal and may be large, but a certificate alone
 * proves only that it once was one.
 */
public final class Greetings {
    private static final int SECONDS = 120;
    private static final int EVICTED_SECONDS = 15;
    private static final int LARGE_AT_ONCE = 2;

    /** One that was a leader still has the member list, and must be heard before it can start afresh. */
    private static final int EVICTED_LEADER_BYTES = 4 << 20;

    private final Set<String> known = ConcurrentHashMap.newKeySet();
    private final Set<String> evicted = ConcurrentHashMap.newKeySet();
    private final Map<String, Integer> underway = new ConcurrentHashMap<>();
    private volatile String leaderRole = "";
    private volatile boolean anyMayBeAMember = true;

    /** Follows the records as they are stored. */
    public void update(@Nullable ClusterRecord cluster, List<NodeRecord> nodes, List<String> revokedKeys) {
        nodes.forEach(node -> known.add(node.key()));
        revokedKeys.forEach(known::remove);
        evicted.addAll(revokedKeys);
        if (cluster != null) {
            leaderRole = cluster.leader();
            anyMayBeAMember = cluster.rebuilding();
        }
    }

    /** Returns what to run once the hello has come, or the link has ended. */
    Runnable await(Link link, boolean dialled) {
        Peer peer = link.peer();
        if (peer.identity().kind() != Identity.Kind.NODE) {
            return () -> {};
        }
        boolean crowded = underway.merge(peer.key(), 1, Integer::sum) > LARGE_AT_ONCE;
        // An old store may not know a leader, and has to hear it to learn of the others.
        boolean led = peer.identity().role().equals(leaderRole);
        int bytes = FrameCodec.STRANGER_MAX_BYTES;
        if (dialled) {
            // There is one such link for each listed address.
            link.limitUnsettled(FrameCodec.MAX_BYTES, SECONDS);
        } else if (evicted.contains(peer.key())) {

            link.limitUnsettled(led && !crowded ? EVICTED_LEADER_BYTES : bytes, EVICTED_SECONDS);
        } else if (!crowded
                && (known.contains(peer.key())
                        || anyMayBeAMember
                        || (led && peer.validAt(System.currentTimeMillis())))) {
            link.limitUnsettled(FrameCodec.MAX_BYTES, SECONDS);
        }
        AtomicBoolean over = new AtomicBoolean();
        return () -> {
            if (!over.getAndSet(true)) {
                link.limitUnsettled(bytes, SECONDS);
                underway.computeIfPresent(peer.key(), (key, count) -> count == 1 ? null : count - 1);
            }
        };
    }
}
