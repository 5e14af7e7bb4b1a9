package muster.coordinator.view;

import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.api.StatusReport;
import muster.coordinator.api.StatusReport.NodeView;
import muster.coordinator.model.NodeState;
import muster.coordinator.view.Terminal.Line;
import muster.coordinator.view.Terminal.Style;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;

/** One node: what it waits for, down to the root cause and its fix, and its history. */
public final class NodeStory {
    private NodeStory() {}

    public static List<Line> render(StatusReport report, NodeView node, int width) {
        List<Line> lines = new ArrayList<>();
        lines.add(Terminal.line(Style.BOLD, node.name())
                .add(" is ")
                .add(Style.of(node.state()), Text.lower(node.state()))
                .add(
                        Style.DIM,
                        "  "
                                + Stream.of(
                                                node.role(),
                                                node.address(),
                                                node.agentVersion() == null ? null : "agent " + node.agentVersion())
                                        .filter(Objects::nonNull)
                                        .collect(Collectors.joining(", "))));
        List<NodeView> chain = chain(report, node);
        if (node.reason() != null) {
            lines.add(Terminal.line());
            for (int depth = 0; depth < chain.size(); depth++) {
                NodeView link = chain.get(depth);
                String lead = depth == 0 ? "" : "  ".repeat(depth - 1) + "\u2514 ";
                List<String> wrapped = StatusTable.wrap(
                        requireNonNullElse(link.reason(), "ready"),
                        Math.max(24, width - lead.length() - link.name().length() - 2));
                lines.add(Terminal.line(Style.DIM, lead)
                        .add(Style.of(link.state()), link.name())
                        .add(": " + wrapped.get(0)));
                wrapped.stream()
                        .skip(1)
                        .forEach(rest -> lines.add(Terminal.line()
                                .add(" ".repeat(lead.length() + link.name().length() + 2) + rest)));
            }
            lines.addAll(evidence(chain.get(chain.size() - 1), width));
        }
        report.problems().forEach(problem -> lines.add(Terminal.line(Style.YELLOW, problem)));
        report.warningOf(node.name())
                .warningLines()
                .forEach(warning -> lines.add(Terminal.line(Style.YELLOW, warning)));
        report.warningOf(node.name()).olderAgentsLine().ifPresent(line -> lines.add(Terminal.line(Style.YELLOW, line)));
        lines.add(Terminal.line());
        lines.add(Terminal.line(Style.DIM, "History"));
        List<StatusReport.Span> history = node.history();
        for (int index = 0; index < history.size(); index++) {
            Instant from = Instant.parse(history.get(index).at());
            Instant until = Instant.parse(
                    index + 1 < history.size() ? history.get(index + 1).at() : report.time());
            lines.add(Terminal.line()
                    .add("  " + from.truncatedTo(ChronoUnit.SECONDS) + "  ")
                    .pad(
                            Style.of(history.get(index).state()),
                            Text.lower(history.get(index).state()),
                            14)
                    .add(
                            Style.DIM,
                            Durations.format(Duration.between(from, until).toMillis())));
        }
        return lines;
    }

    /** The end of its log, and what to do. */
    static List<Line> evidence(NodeView node, int width) {
        List<Line> lines = new ArrayList<>();
        node.logTail()
                .forEach(line -> lines.add(Terminal.line(Style.DIM, "    | ").add(line)));
        if (node.fix() != null) {
            List<String> fix = StatusTable.wrap(node.fix(), Math.max(24, width - 9));
            lines.add(Terminal.line().add(Style.BOLD, "    Fix: ").add(fix.get(0)));
            fix.stream().skip(1).forEach(rest -> lines.add(Terminal.line().add("         " + rest)));
        }
        return lines;
    }

    private static List<NodeView> chain(StatusReport report, NodeView start) {
        List<NodeView> chain = new ArrayList<>(List.of(start));
        while (true) {
            NodeView last = chain.get(chain.size() - 1);
            Optional<NodeView> next = report.nodes().stream()
                    .filter(other -> last.waitsFor().contains(other.name()) && !chain.contains(other))
                    .min(Comparator.comparing(other -> other.state() != NodeState.FAILED));
            if (next.isEmpty()) {
                return chain;
            }
            chain.add(next.get());
        }
    }
}
