package muster.coordinator.link;

import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Predicate;
import muster.protocol.link.FrameCodec;
import muster.protocol.link.Link;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;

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

    private final Set<String> evicted = ConcurrentHashMap.newKeySet();
    private final Map<String, Integer> underway = new ConcurrentHashMap<>();
    private final Predicate<String> mayKnowKey;
    private volatile String leaderRole = "";

    public Greetings(Predicate<String> mayKnowKey) {
        this.mayKnowKey = mayKnowKey;
    }

    public void update(String leader, List<String> revokedKeys) {
        leaderRole = leader;
        evicted.addAll(revokedKeys);
    }

    /** Returns what to run once the hello has come, or the link has ended. */
    Runnable await(Link link, boolean dialled) {
        Peer peer = link.peer();
        if (peer.identity().kind() != Identity.Kind.NODE) {
            return () -> {};
        }
        boolean crowded = underway.merge(peer.key(), 1, Integer::sum) > LARGE_AT_ONCE;
        int bytes = FrameCodec.STRANGER_MAX_BYTES;
        if (dialled) {
            // There is one such link for each listed address.
            link.limitUnsettled(FrameCodec.MAX_BYTES, SECONDS);
        } else if (evicted.contains(peer.key())) {
            boolean led = peer.identity().role().equals(leaderRole);
            link.limitUnsettled(led && !crowded ? EVICTED_LEADER_BYTES : bytes, EVICTED_SECONDS);
        } else if (!crowded && (peer.validAt(System.currentTimeMillis()) || mayKnowKey.test(peer.key()))) {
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
