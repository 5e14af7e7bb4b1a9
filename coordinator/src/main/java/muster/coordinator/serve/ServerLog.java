package muster.coordinator.serve;

import java.util.Set;
import java.util.function.Consumer;
import muster.coordinator.api.Reply;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Status;
import muster.protocol.util.Text;

/** One line per thing that happened, without times or colours, as the system's journal wants it. */
final class ServerLog implements Consumer<Reply> {
    private final Consumer<String> out;
    private String last = "";

    ServerLog(Consumer<String> out) {
        this.out = out;
    }

    @Override
    public void accept(Reply reply) {
        if (reply instanceof Reply.Note note) {
            say(note.text());
        } else if (reply instanceof Reply.Audited audited) {
            AuditEvent event = audited.event();
            say((event.node().isEmpty() ? "cluster" : event.node()) + ": " + event.kind()
                    + (event.detail().isEmpty() ? "" : " " + event.detail())
                    + (Set.of("requested", "revoked", "exec").contains(event.kind()) ? ", by " + event.by() : ""));
        } else if (reply instanceof Reply.Changed changed && !changed.node().isEmpty()) {
            Status status = changed.status();
            if (Set.of(NodeState.READY, NodeState.FAILED, NodeState.ABSENT).contains(status.state())
                    && status.cause() != Cause.CONNECTING) {
                say(changed.node() + ": " + Text.lower(status.state())
                        + (status.reason().isEmpty() ? "" : ": " + status.reason()));
            }
        }
    }

    /** A line that repeats the last is dropped. */
    synchronized void say(String line) {
        if (!line.equals(last)) {
            last = line;
            out.accept(Text.printable(line));
        }
    }
}
