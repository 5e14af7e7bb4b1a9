package muster.coordinator.view;

import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import muster.coordinator.api.Overview;
import muster.coordinator.api.StatusReport;
import muster.coordinator.api.StatusReport.NodeView;
import muster.coordinator.model.Operation;
import muster.coordinator.view.Terminal.Line;
import muster.coordinator.view.Terminal.Style;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;

/** The cluster at a glance: problems first, and nodes that are alike folded into one row when there are many. */
public final class StatusTable {
    /** In backticks, with any punctuation; or, as a check prints it, to the end of the line. */
    private static final Pattern COMMAND = Pattern.compile("\\(?`[^`]+`[.,;:)]*|muster exec --.*");

    private static final int OPERATIONS_SHOWN = 5;

    private record Row(List<String> cells, Style style, String reason) {}

    private StatusTable() {}

    public static List<Line> render(Overview overview, int width) {
        return render(overview, width, overview.report().coordinator() != null);
    }

    /** @param atWork a coordinator is going on with the operations, so nobody has to resume them */
    public static List<Line> render(Overview overview, int width, boolean atWork) {
        StatusReport report = overview.report();
        Line headline = headline(overview);
        if (report.state() != StatusReport.State.DOWN) {
            overview.others().forEach((word, count) -> headline.add("; " + count + " " + word));
        }
        List<Line> lines = new ArrayList<>(List.of(headline));
        report.problems().forEach(problem -> lines.add(Terminal.line(Style.YELLOW, problem)));
        // A teardown is among the problems already.
        report.operations().stream()
                .filter(operation -> !atWork && operation.kind() != Operation.Kind.DOWN)
                .limit(OPERATIONS_SHOWN)
                .forEach(operation -> lines.add(Terminal.line(Style.YELLOW, operation.line())));
        report.warningLines().forEach(warning -> lines.add(Terminal.line(Style.YELLOW, warning)));
        report.olderAgentsLine().ifPresent(line -> lines.add(Terminal.line(Style.YELLOW, line)));
        if (overview.kinds().isEmpty()) {
            lines.add(Terminal.line(
                    Style.DIM,
                    overview.nodes() == 0
                            ? "No nodes are known. Give them with --nodes, or run `muster up`. If `muster serve` keeps this cluster, add --server HOST."
                            : "No node matches."));
            return lines;
        }
        List<Row> rows = new ArrayList<>(List.of(
                new Row(List.of("NODE", "ROLE", "ADDRESS", "STATE", "STEP", "TRY", "AGE"), Style.DIM, "REASON")));
        for (Overview.Kind kind : overview.kinds()) {
            kind.shown().forEach(node -> rows.add(row(node, report)));
            if (kind.more() > 0) {
                NodeView first = kind.shown().get(0);
                rows.add(new Row(
                        List.of("+" + kind.more() + " more", first.role(), "", Text.lower(first.state()), "", "", ""),
                        Style.of(first.state()),
                        ""));
            }
        }
        lines.add(Terminal.line());
        lines.addAll(table(rows, width));
        overview.mostUrgent().ifPresent(worst -> {
            lines.add(Terminal.line());
            lines.add(Terminal.line(Style.DIM, "For the cause and its fix: muster status " + worst.name()));
        });
        return lines;
    }

    static Line headline(Overview overview) {
        StatusReport report = overview.report();
        Style style =
                switch (report.state()) {
                    case READY -> Style.GREEN;
                    case DEGRADED -> Style.RED;
                    case FORMING, CHANGING -> Style.CYAN;
                    case DOWN -> Style.DIM;
                };
        Line line = Terminal.line(Style.BOLD, report.cluster()).add(" is ").add(style, Text.lower(report.state()));
        if (report.state() != StatusReport.State.DOWN) {
            line.add(": " + overview.ready() + " of " + Text.count(overview.expected(), "node") + " ready"
                    + (report.initializedBy() == null ? "" : ", initialized by " + report.initializedBy()));
        }
        return line;
    }

    static String age(String since, StatusReport report) {
        return Durations.format(Duration.between(Instant.parse(since), Instant.parse(report.time()))
                        .toSeconds()
                * 1_000);
    }

    private static Row row(NodeView node, StatusReport report) {
        return new Row(
                List.of(
                        node.name(),
                        node.role(),
                        requireNonNullElse(node.address(), ""),
                        Text.lower(node.state()),
                        Text.shorten(requireNonNullElse(node.step(), ""), 28),
                        node.attempt() == 0 ? "" : String.valueOf(node.attempt()),
                        age(node.since(), report)),
                Style.of(node.state()),
                requireNonNullElse(node.reason(), ""));
    }

    /** Empty columns are left out. In a narrow window so is the address, and a reason goes on lines of its own. */
    private static List<Line> table(List<Row> rows, int width) {
        int[] widths = new int[rows.get(0).cells().size()];
        for (int column = 0; column < widths.length; column++) {
            int index = column;
            int widest = rows.stream()
                    .skip(1)
                    .mapToInt(row -> row.cells().get(index).length())
                    .max()
                    .orElse(0);
            widths[column] = widest == 0
                    ? 0
                    : Math.max(widest, rows.get(0).cells().get(column).length()) + 2;
        }
        widths[2] = IntStream.of(widths).sum() > width ? 0 : widths[2];
        int room = width - IntStream.of(widths).sum();
        boolean anyReason = rows.stream().skip(1).anyMatch(row -> !row.reason().isEmpty());
        List<Line> lines = new ArrayList<>();
        for (Row row : rows) {
            boolean header = lines.isEmpty();
            Line line = Terminal.line();
            for (int column = 0; column < widths.length; column++) {
                if (widths[column] > 0) {
                    line.pad(
                            header || column == 3 ? row.style() : Style.PLAIN,
                            row.cells().get(column),
                            widths[column]);
                }
            }
            lines.add(line);
            if (room >= 36 && anyReason) {
                List<String> wrapped = wrap(row.reason(), room);
                line.add(header ? Style.DIM : Style.PLAIN, wrapped.get(0));
                wrapped.stream()
                        .skip(1)
                        .forEach(rest -> lines.add(Terminal.line().add(" ".repeat(width - room) + rest)));
            } else if (!header && !row.reason().isEmpty()) {
                wrap(row.reason(), Math.max(16, width - 2))
                        .forEach(part -> lines.add(Terminal.line(Style.DIM, "  " + part)));
            }
        }
        return lines;
    }

    /** A command is never broken, so that it can be copied. The terminal folds one that is too long. */
    static List<String> wrap(String text, int width) {
        List<String> lines = new ArrayList<>();
        String rest = text;
        while (rest.length() > width) {
            int space = rest.lastIndexOf(' ', width);
            int wanted = space > 0 ? space : width;
            int cut = COMMAND.matcher(rest)
                    .results()
                    .filter(command -> command.start() < wanted && wanted < command.end())
                    .mapToInt(command -> command.start() > 0 ? command.start() : command.end())
                    .findFirst()
                    .orElse(wanted);
            if (cut == rest.length()) {
                break;
            }
            lines.add(rest.substring(0, cut).stripTrailing());
            rest = rest.substring(cut).stripLeading();
        }
        lines.add(rest);
        return lines;
    }
}
