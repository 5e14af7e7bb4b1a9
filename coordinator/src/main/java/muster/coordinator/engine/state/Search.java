package muster.coordinator.engine.state;

import java.util.Objects;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.NodeState;
import muster.protocol.Endpoint;
import org.jspecify.annotations.Nullable;

/** The dialling of one machine by its key, where it was before the node list named another address. */
public final class Search {
    private final Node node;
    private final Cluster cluster;
    private @Nullable Endpoint target;
    private boolean tried;
    private PhaseResult.@Nullable Waiting trouble;

    Search(Node node, Cluster cluster) {
        this.node = node;
        this.cluster = cluster;
    }

    public @Nullable Endpoint target() {
        return target;
    }

    /** With no address, stops. */
    public void dial(@Nullable Endpoint next) {
        if (!Objects.equals(next, target)) {
            target = next;
            tried = false;
            trouble = null;
            cluster.outbox().emit(new Effect.Dial(node.key(), next));
            node.storeAndWake();
        }
    }

    public void noteUnreachable(Cause cause, String reason) {
        PhaseResult.Waiting next = PhaseResult.waiting(NodeState.ABSENT, cause, reason);
        if (!node.isConnected() && !next.equals(trouble)) {
            conclude(next);
            node.contact().changed();
        }
    }

    PhaseResult.@Nullable Waiting trouble() {
        return trouble;
    }

    boolean isPending() {
        return target != null && !tried && !node.isConnected();
    }

    void conclude(PhaseResult.@Nullable Waiting found) {
        tried = true;
        trouble = found;
    }
}
