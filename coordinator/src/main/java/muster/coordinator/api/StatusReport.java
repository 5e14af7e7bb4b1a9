package muster.coordinator.api;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Operation;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/**
 * What {@code status --json} prints. Times are RFC 3339.
 *
 * @param coordinator who is at work on the cluster, if anyone
 * @param problems sentences about the cluster as a whole
 * @param olderAgents the nodes whose agent `muster upgrade` would replace
 * @param operations those that were begun and have not ended
 */
public record StatusReport(
        String cluster,
        State state,
        @Nullable String initializedBy,
        String time,
        @Nullable String coordinator,
        List<String> problems,
        List<NodeView> nodes,
        List<Warning> warnings,
        List<String> olderAgents,
        List<Authority> certificates,
        List<OperationView> operations)
        implements Json.WithNulls {
    private static final int WARNINGS_SHOWN = 10;

    public StatusReport(
            String cluster,
            State state,
            @Nullable String initializedBy,
            String time,
            @Nullable String coordinator,
            List<String> problems,
            List<NodeView> nodes) {
        this(
                cluster,
                state,
                initializedBy,
                time,
                coordinator,
                problems,
                nodes,
                List.of(),
                List.of(),
                List.of(),
                List.of());
    }

    /**
     * A failure that the plan said to ignore, or a certificate that is running out.
     *
     * @param nodes those that it happened to; none for {@code finish}
     */
    public record Warning(List<String> nodes, String text) {}

    /**
     * The nodes' certificates from one authority.
     *
     * @param overdue the nodes at which one should have been renewed by now
     */
    public record Authority(String name, String firstExpiry, List<String> overdue) {}

    /**
     * @param node absent for {@code down}
     * @param callOff absent once it is too late for that
     */
    public record OperationView(
            Operation.Kind kind,
            @Nullable String node,
            String step,
            String resume,
            @Nullable String callOff) implements Json.WithNulls {
        public String line() {
            return "unfinished: " + Text.lower(kind) + (node == null ? "" : " " + node) + ", at its step '" + step
                    + "'. To go on: `" + resume + "`."
                    + (callOff == null
                            ? ""
                            : " To call it off: `" + callOff
                                    + (kind == Operation.Kind.REMOVE || kind == Operation.Kind.REPLACE
                                            ? "`, with a node list that has this machine."
                                            : "`."));
        }
    }

    /** As people are shown them. */
    public List<String> warningLines() {

        return Stream.concat(
                        warnings.stream()
                                .limit(WARNINGS_SHOWN)
                                .map(warning -> "warning: "
                                        + (warning.nodes().isEmpty() ? "" : Text.names(warning.nodes()) + ": ")
                                        + warning.text()),
                        warnings.size() > WARNINGS_SHOWN
                                ? Stream.of("warning: and " + (warnings.size() - WARNINGS_SHOWN)
                                        + " more; see `muster status NODE`")
                                : Stream.empty())
                .toList();
    }

    public Optional<String> olderAgentsLine() {
        return Optional.of(olderAgents)
                .filter(names -> !names.isEmpty())
                .map(names -> Text.names(names) + (names.size() == 1 ? " has an older agent" : " have older agents")
                        + "; `muster up` or `muster upgrade` replaces it");
    }

    /** With the warnings of one node alone. */
    public StatusReport warningOf(String node) {
        return new StatusReport(
                cluster,
                state,
                initializedBy,
                time,
                coordinator,
                problems,
                nodes,
                warnings.stream()
                        .filter(warning -> warning.nodes().contains(node))
                        .map(warning -> new Warning(List.of(), warning.text()))
                        .toList(),
                olderAgents.stream().filter(node::equals).toList(),
                certificates,
                operations);
    }

    /** The cluster's state. */
    public enum State {
        FORMING,
        CHANGING,
        READY,
        DEGRADED,
        DOWN
    }

    /**
     * @param host where it is dialled, if it is
     * @param expected the cluster is not ready without it
     * @param waitsFor the nodes that hold it up
     * @param since when its state or step last changed
     */
    public record NodeView(
            String name,
            String role,
            @Nullable String address,
            @Nullable String host,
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
        return new StatusReport(
                cluster,
                state,
                initializedBy,
                time,
                coordinator,
                problems,
                kept,
                warnings,
                olderAgents,
                certificates,
                operations);
    }

    public long count(NodeState wanted) {
        return nodes.stream().filter(node -> node.state() == wanted).count();
    }
}
