package muster.coordinator.api;

import java.util.List;
import java.util.Optional;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/**
 * What {@code status --json} prints. Times are RFC 3339.
 *
 * @param coordinator who is at work on the cluster, if anyone
 * @param problems sentences about the cluster as a whole
 */
public record StatusReport(
        String cluster,
        State state,
        @Nullable String initializedBy,
        String time,
        @Nullable String coordinator,
        List<String> problems,
        List<NodeView> nodes)
        implements Json.WithNulls {

    /** The cluster's state. */
    public enum State {
        FORMING,
        READY,
        DEGRADED,
        DOWN
    }

    /**
     * @param expected the cluster is not ready without it
     * @param waitsFor the nodes that hold it up
     * @param since when its state or step last changed
     */
    public record NodeView(
            String name,
            String role,
            @Nullable String address,
            NodeState state,
            boolean connected,
            @Nullable String step,
            int attempt,
            @Nullable String reason,
            @Nullable String lastSeen,
            Cause cause,
            @Nullable String fix,
            boolean expected,
            List<String> waitsFor,
            String since,
            @Nullable String agentVersion,
            List<String> logTail,
            List<Span> history)
            implements Json.WithNulls {

        /** In a word, why the cluster can be ready without it, if it can. */
        public Optional<String> standing() {
            if (expected) {
                return Optional.empty();
            }
            if (cause == Cause.UNLISTED) {
                return Optional.of("unlisted");
            }
            if (cause.sort() == Cause.Sort.REFUSED) {
                return Optional.of("refused");
            }
            return cause == Cause.NONE ? Optional.of(Text.lower(state)) : Optional.empty();
        }

        /** It is neither ready nor gone for good. */
        public boolean needsAttention() {
            return state != NodeState.READY && (expected || cause != Cause.NONE);
        }
    }

    /** A state, and when the node entered it. */
    public record Span(NodeState state, String at) {}

    public StatusReport withNodes(List<NodeView> kept) {
        return new StatusReport(cluster, state, initializedBy, time, coordinator, problems, kept);
    }

    public long count(NodeState wanted) {
        return nodes.stream().filter(node -> node.state() == wanted).count();
    }
}
