package muster.coordinator.cli.change;

import java.util.List;
import muster.coordinator.cli.Muster;
import muster.coordinator.view.Terminal;

/** Lines that each come after the name of the node that it is about. */
public final class NodeLines {
    private NodeLines() {}

    /** On stderr. */
    public static void print(String node, Terminal.Style style, String text) {
        Muster.ERR.print(List.of(prefix(node).add(style, text)));
    }

    static Terminal.Line prefix(String node) {
        return Terminal.line(Terminal.Style.BOLD, "[" + node + "] ");
    }
}
