package muster.coordinator.cli.inspect;

import java.time.Instant;
import java.util.List;
import java.util.Set;
import muster.coordinator.Exit;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.view.JsonLines;
import muster.coordinator.view.Terminal;
import muster.protocol.util.Json;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Print who enrolled, ran, left or was evicted, when, and at whose request.",
        footer = {"  muster events", "  muster events --node w1 --json"})
public final class EventsCommand extends Subcommand {
    @Option(names = "--node", paramLabel = "NODE", description = "Only this node's.")
    @Nullable
    String node;

    @Option(names = "--json", description = "Print one JSON object per line.")
    boolean json;

    @Override
    public Exit run(Project project) {
        List<AuditEvent> events =
                project.service("events").ask(new Request.Events(), Reply.Trail.class).events().stream()
                        .filter(event -> node == null || event.node().equals(node))
                        .toList();
        int width =
                events.stream().mapToInt(event -> event.node().length()).max().orElse(0) + 2;
        for (AuditEvent event : events) {
            if (json) {
                Muster.OUT.write(Json.text(JsonLines.Audit.of(event)) + "\n");
            } else {
                Muster.OUT.print(List.of(
                        Terminal.line(Terminal.Style.DIM, Instant.ofEpochSecond(event.at() / 1_000) + "  ")
                                .pad(Terminal.Style.BOLD, event.node(), width)
                                .pad(
                                        Set.of("failed", "refused", "silent", "forgotten")
                                                        .contains(event.kind())
                                                ? Terminal.Style.RED
                                                : Terminal.Style.CYAN,
                                        event.kind(),
                                        13)
                                .add(event.detail().isEmpty() ? "" : event.detail() + "  ")
                                .add(Terminal.Style.DIM, "(by " + event.by() + ")")));
            }
        }
        if (events.isEmpty()) {
            Muster.ERR.print("The store has no events" + (node == null ? "." : " of " + node + "."));
        }
        return Exit.DONE;
    }
}
