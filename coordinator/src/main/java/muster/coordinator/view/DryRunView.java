package muster.coordinator.view;

import java.util.ArrayList;
import java.util.List;
import muster.coordinator.api.Reply;
import muster.coordinator.model.PlannedAction;
import muster.coordinator.view.Terminal.Line;
import muster.coordinator.view.Terminal.Style;

/** What {@code up} would do, in order. Rows with the same number would run together. */
public final class DryRunView {
    private DryRunView() {}

    public static List<Line> render(Reply.Rehearsed rehearsed) {
        List<PlannedAction> work = rehearsed.actions().stream()
                .filter(action -> !action.action().equals("note"))
                .toList();
        int nodeWidth =
                work.stream().mapToInt(action -> action.node().length()).max().orElse(0) + 2;
        int stepWidth =
                work.stream().mapToInt(action -> what(action).length()).max().orElse(0) + 2;
        List<Line> lines = new ArrayList<>(List.of(Terminal.line(
                Style.BOLD,
                work.isEmpty()
                        ? (rehearsed.actions().isEmpty() ? "Nothing would run." : "No step would run, but:")
                        : "This would run, unless a step's own check skips it:")));
        int wave = 0;
        int number = 0;
        for (PlannedAction action : work) {
            number += action.wave() == wave ? 0 : 1;
            wave = action.wave();
            lines.add(Terminal.line(Style.DIM, String.format("%4d  ", number))
                    .pad(Style.BOLD, action.node(), nodeWidth)
                    .pad(Style.CYAN, what(action), stepWidth)
                    .add(Style.DIM, action.why()));
        }
        rehearsed.actions().stream()
                .filter(action -> action.action().equals("note"))
                .forEach(note -> lines.add(Terminal.line(Style.YELLOW, note.node() + " " + note.why())));
        rehearsed.notes().forEach(note -> lines.add(Terminal.line(Style.YELLOW, note)));
        return lines;
    }

    private static String what(PlannedAction action) {
        return action.step().isEmpty() ? action.action() : action.step();
    }
}
