package muster.coordinator.api;

import static java.util.Objects.requireNonNullElse;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import muster.coordinator.api.StatusReport.NodeView;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.StepLabels;

/**
 * A status cut down to what fits a screen, so that a large cluster's need not be sent or read whole.
 *
 * @param report without its nodes
 * @param expected those that the cluster is not ready without, and those that have yet to be evicted
 * @param kinds the most urgent first
 * @param others how many other nodes there are, by what has become of them
 */
public record Overview(
        StatusReport report, int nodes, long expected, long ready, List<Kind> kinds, Map<String, Long> others) {
    private static final int UNFOLDED_NODES = 30;
    private static final int SHOWN_OF_A_KIND = 3;

    /** Nodes with the same role, state, cause and step: the first few, and how many more there are. */
    public record Kind(List<NodeView> shown, int more) {}

    /**
     * @param chosen those of the report's nodes that are of interest
     * @param all fold none
     */
    public static Overview of(StatusReport report, List<NodeView> chosen, boolean all) {
        List<Kind> kinds = new ArrayList<>();
        for (List<NodeView> kind : alike(chosen)) {
            int shown = all ? kind.size() : shownOf(kind.size(), chosen.size());
            // The line that says "1 more" would take that node's room.
            kinds.add(
                    kind.size() - shown > 1
                            ? new Kind(List.copyOf(kind.subList(0, shown)), kind.size() - shown)
                            : new Kind(kind, 0));
        }
        List<NodeView> expected = report.nodes().stream()
                .filter(node -> node.standing().isEmpty())
                .toList();
        return new Overview(
                report.withNodes(List.of()),
                report.nodes().size(),
                expected.size(),
                expected.stream()
                        .filter(node -> node.state() == NodeState.READY)
                        .count(),
                kinds,
                report.nodes().stream()
                        .flatMap(node -> node.standing().stream())
                        .collect(Collectors.groupingBy(word -> word, TreeMap::new, Collectors.counting())));
    }

    public static Overview of(StatusReport report) {
        return of(report, report.nodes(), false);
    }

    /** How many nodes of one kind to show, among this many nodes in all. */
    public static int shownOf(int ofKind, int inAll) {
        return inAll > UNFOLDED_NODES ? Math.min(SHOWN_OF_A_KIND, ofKind) : ofKind;
    }

    /** Groups of nodes of one kind, the most urgent first. */
    public static Collection<List<NodeView>> alike(List<NodeView> nodes) {
        return nodes.stream()
                .sorted(byUrgency())
                .collect(Collectors.groupingBy(Overview::kindOf, LinkedHashMap::new, Collectors.toList()))
                .values();
    }

    public Optional<NodeView> mostUrgent() {
        return kinds.stream()
                .flatMap(kind -> kind.shown().stream())
                .filter(NodeView::needsAttention)
                .min(byUrgency());
    }

    private static String kindOf(NodeView node) {
        return node.role() + " " + node.state() + node.cause()
                + StepLabels.withoutSubject(requireNonNullElse(node.step(), ""), node.name());
    }

    private static Comparator<NodeView> byUrgency() {
        return Comparator.comparingInt((NodeView node) -> switch (node.state()) {
                    case FAILED -> 0;
                    case ABSENT -> 1;
                    case SETUP, INITIALIZING, JOINING, CONFIGURING, LEAVING -> 2;
                    case WAITING -> 3;
                    case READY -> 4;
                    case LEFT, EVICTED -> node.needsAttention() ? 2 : 5;
                })
                .thenComparing(NodeView::role)
                .thenComparingInt(node -> node.name().length())
                .thenComparing(NodeView::name);
    }
}
