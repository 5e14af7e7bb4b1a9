package muster.coordinator.view;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.api.Overview;
import muster.coordinator.api.Reply;
import muster.coordinator.api.StatusReport;
import muster.coordinator.api.StatusReport.NodeView;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Operation;
import muster.coordinator.model.Outcome;
import muster.coordinator.view.Terminal.Line;
import muster.coordinator.view.Terminal.Style;
import muster.protocol.util.Text;

/** How a run ended: what is not ready and why, and the command to run next. */
public final class Summary {
    private static final int RETRIES_NAMED = 3;

    private Summary() {}

    /**
     * @param command as the operator would type it again
     * @param options those that every command for this cluster needs, each after a space
     * @param touched the nodes whose status changed in this run
     */
    public static List<Line> render(
            Reply.Report last,
            Outcome outcome,
            String command,
            String options,
            Set<String> touched,
            long millis,
            int width) {
        StatusReport report = last.report();
        // Each stage of a rotation is an up.
        boolean up = command.startsWith("up") || command.startsWith("rotate-key");
        List<Line> lines = new ArrayList<>(List.of(StatusTable.headline(Overview.of(report, List.of(), false))
                .add(Style.DIM, String.format(Locale.ROOT, " (%.1fs)", millis / 1_000.0))));
        if (!outcome.message().isEmpty() && !report.problems().contains(outcome.message())) {
            lines.add(Terminal.line(Style.RED, outcome.message()));
        }
        report.problems().forEach(problem -> lines.add(Terminal.line(Style.YELLOW, problem)));
        report.warningLines().forEach(warning -> lines.add(Terminal.line(Style.YELLOW, warning)));
        List<NodeView> notable = report.nodes().stream()
                .filter(node -> isNotable(node, up, touched, report.state() == StatusReport.State.DOWN))
                .toList();
        for (List<NodeView> kind : Overview.alike(notable)) {
            int shown = Overview.shownOf(kind.size(), notable.size());
            for (NodeView node : kind.subList(0, shown)) {
                lines.add(Terminal.line()
                        .add("  " + node.name() + " ")
                        .add(Style.of(node.state()), Text.lower(node.state()))
                        .add(": " + node.reason()));
                lines.addAll(NodeStory.evidence(node, width));
            }
            if (shown < kind.size()) {
                lines.add(Terminal.line(
                        Style.DIM,
                        "  Likewise: "
                                + kind.stream().skip(shown).map(NodeView::name).collect(Collectors.joining(", "))));
            }
        }
        // Any other refusal names its own ways on.
        if (namesNextCommand(outcome, command) && (last.refusal() == null || needsReinit(last))) {
            lines.add(Terminal.line(Style.BOLD, "Next: ").add(next(last, outcome, command, options, notable)));
        }
        return lines;
    }

    public static boolean namesNextCommand(Outcome outcome, String command) {
        return outcome.exit() != Exit.DONE || isRecovery(command);
    }

    private static String next(
            Reply.Report last, Outcome outcome, String command, String options, List<NodeView> notable) {
        String forUp = (command.startsWith("up") ? command.substring("up".length()) : "") + options;
        String up = "muster up" + forUp;
        Optional<StatusReport.OperationView> recovery = last.report().operations().stream()
                .filter(operation -> operation.kind() == Operation.Kind.RECOVER && operation.callOff() != null)
                .findFirst();
        if (recovery.isPresent()
                && notable.stream()
                        .anyMatch(node ->
                                node.cause() == Cause.RECOVERY_CUT_OFF || node.cause() == Cause.RECOVERY_FORCED)) {
            String callOff = requireNonNull(recovery.get().callOff());
            return callOff + (callOff.startsWith("muster up") ? forUp : options)
                    + ", if the other voters are back; or else "
                    + recovery.get().resume() + options;
        }
        Optional<StatusReport.OperationView> forced = last.report().operations().stream()
                .filter(operation -> operation.kind() == Operation.Kind.RECOVER
                        && command.equals("remove " + operation.node())
                        && operation.resume().startsWith("muster recover"))
                .findFirst();
        if (forced.isPresent()) {
            return "muster " + command + options + ", once the other voters pass their checks; or else "
                    + forced.get().resume() + options;
        }
        if (isRecovery(command)) {
            return switch (outcome.exit()) {
                case DONE -> up + ", which admits whoever is listed";
                case TIMED_OUT -> up + ", which sees the recovery through";
                default -> "muster status --check" + options;
            };
        }
        if (needsReinit(last)) {
            return (isAnyAway(last.report()) ? up + ", once a leader is back; or " : "") + "muster up --reinit" + forUp
                    + ", only if the old cluster and its data are gone for good";
        }

        return notable.stream()
                        .filter(node -> node.cause() == Cause.OUTCOME_UNKNOWN)
                        .limit(RETRIES_NAMED)
                        .map(node -> "muster retry " + node.name() + options + ", then ")
                        .collect(Collectors.joining())
                + "muster " + command + options + " (it resumes where this stopped)";
    }

    private static boolean isRecovery(String command) {
        return command.startsWith("recover");
    }

    /** A machine that may yet be started, as one that was replaced at its own address cannot be. */
    private static boolean isAnyAway(StatusReport report) {
        Set<String> inReach = report.nodes().stream()
                .filter(NodeView::connected)
                .map(NodeView::name)
                .collect(Collectors.toSet());
        return report.nodes().stream()
                .anyMatch(node -> node.needsAttention()
                        && (!inReach.contains(node.name())
                                || (!node.connected() && node.state() == NodeState.LEAVING)));
    }

    private static boolean needsReinit(Reply.Report last) {
        return last.refusal() != null && last.refusal().contains("`muster up --reinit`");
    }

    private static boolean isNotable(NodeView node, boolean up, Set<String> touched, boolean down) {
        boolean gone = node.state() == NodeState.LEFT
                || node.state() == NodeState.EVICTED
                || (!node.expected() && node.cause() == Cause.NONE && node.state() == NodeState.ABSENT);
        if (up || gone) {
            return node.needsAttention() || node.cause() == Cause.UNLISTED || (gone && touched.contains(node.name()));
        }
        return node.state() == NodeState.LEAVING
                || (node.state() == NodeState.FAILED && (!node.expected() || touched.contains(node.name())))
                || (down && !node.connected());
    }
}
