package muster.coordinator.runtime.request;

import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Outcome;
import muster.coordinator.plan.Problems;
import muster.coordinator.runtime.Coordinator;
import muster.protocol.util.Text;

/** Logs are kept on the node. This finds its session, or says why there is none. */
record LogsHandler(Coordinator coordinator, StatusHandler status) implements Handler<Request.Logs> {
    @Override
    public Outcome handle(Request.Logs logs, Consumer<Reply> out) {
        long session = coordinator.published().sessionOf(logs.node()).orElseThrow(() -> whyNot(logs.node()));
        return LogRelay.run(coordinator, session, logs, out);
    }

    private MusterException whyNot(String name) {
        List<StatusReport.NodeView> nodes = status.report(false).nodes();
        return nodes.stream()
                .filter(node -> node.name().equals(name))
                .findFirst()
                .map(node -> new MusterException(
                        Exit.FAILED,
                        "logs are kept on the node, and " + name + " is out of reach: " + node.reason()
                                + node.logTail().stream()
                                        .map(line -> "\n  | " + line)
                                        .collect(Collectors.joining())))
                .orElseGet(() -> MusterException.usage("there is no node '" + Text.printable(name) + "'. "
                        + Problems.suggest(
                                name,
                                nodes.stream().map(StatusReport.NodeView::name).toList(),
                                "Give the node list with --nodes.")));
    }
}
