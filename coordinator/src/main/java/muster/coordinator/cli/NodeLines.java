package muster.coordinator.cli;

import java.util.List;
import muster.coordinator.view.Terminal;

/** Lines on stderr, each after the name of the node that it is about. */
final class NodeLines {
    private NodeLines() {}

    static void print(String node, Terminal.Style style, String text) {
        Muster.ERR.print(
                List.of(Terminal.line(Terminal.Style.BOLD, "[" + node + "] ").add(style, text)));
    }
}
