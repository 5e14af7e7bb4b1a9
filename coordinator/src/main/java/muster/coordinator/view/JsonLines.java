package muster.coordinator.view;

import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.function.Consumer;
import muster.coordinator.api.Reply;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Status;
import muster.protocol.util.Json;
import org.jspecify.annotations.Nullable;

/** A run as one JSON object per line, for programs. */
public final class JsonLines implements Consumer<Reply> {
    private record Output(String event, String time, String node, String step, String line) {}

    private record State(
            String event,
            String time,
            String node,
            String role,
            NodeState state,
            Cause cause,
            @Nullable String step,
            int attempt,
            String reason) {}

    private record Note(String event, String time, String text) {}

    private record End(
            String event,
            String time,
            int exitCode,
            String message,
            @Nullable StatusReport status) {}

    /** One line of the audit trail. */
    public record Audit(String event, String time, String kind, String node, String detail, String by) {
        public static Audit of(AuditEvent event) {
            return new Audit(
                    "audit",
                    Instant.ofEpochMilli(event.at()).toString(),
                    event.kind(),
                    event.node(),
                    event.detail(),
                    event.by());
        }
    }

    private final Terminal out;
    private @Nullable StatusReport report;

    public JsonLines(Terminal out) {
        this.out = out;
    }

    @Override
    public void accept(Reply reply) {
        String now = now();
        if (reply instanceof Reply.Lines output) {
            output.lines().forEach(line -> write(new Output("output", now, output.node(), output.step(), line)));
        } else if (reply instanceof Reply.Changed changed) {
            Status status = changed.status();
            write(new State(
                    changed.node().isEmpty() ? "finish" : "state",
                    now,
                    changed.node(),
                    changed.role(),
                    status.state(),
                    status.cause(),
                    status.step(),
                    status.attempt(),
                    status.reason()));
        } else if (reply instanceof Reply.Audited audited) {
            write(Audit.of(audited.event()));
        } else if (reply instanceof Reply.Note note) {
            write(new Note("note", now, note.text()));
        } else if (reply instanceof Reply.Report latest) {
            report = latest.report();
        }
    }

    public void end(Outcome outcome) {
        write(new End("end", now(), outcome.exit().code(), outcome.message(), report));
    }

    private static String now() {
        return Instant.now().truncatedTo(ChronoUnit.MILLIS).toString();
    }

    private void write(Object event) {
        out.write(Json.text(event) + "\n");
    }
}
