package muster.coordinator.runtime.request;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import muster.coordinator.Exit;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.model.Outcome;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.runtime.Futures;
import muster.coordinator.runtime.Mailbox;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.Text;

/** ReturnTickets one node's logs to one reader, and tells the node when that reader has gone. */
final class LogRelay implements Coordinator.Tap {
    private static final long SILENCE_MILLIS = 120_000;
    private static final AtomicLong REQUESTS = new AtomicLong();

    private final Coordinator coordinator;
    private final long session;
    private final String node;
    private final long request = REQUESTS.incrementAndGet();
    private final Mailbox mailbox = new Mailbox("they came faster than they were read; ask for fewer with --step");
    private final CompletableFuture<Outcome> done;
    private final AtomicBoolean heard = new AtomicBoolean();

    private LogRelay(Coordinator coordinator, long session, String node) {
        this.coordinator = coordinator;
        this.session = session;
        this.node = node;
        this.done = coordinator.track(new CompletableFuture<>());
    }

    static Outcome run(Coordinator coordinator, long session, Request.Logs logs, Consumer<Reply> out) {
        LogRelay relay = new LogRelay(coordinator, session, logs.node());
        coordinator.addTap(relay);
        try {
            return relay.drain(logs, out);
        } finally {
            coordinator.removeTap(relay);
            relay.stop();
        }
    }

    @Override
    public void accept(long from, Link link, Message message) {
        if (from == session && message instanceof Message.LogPage page && page.request() == request) {
            heard.set(true);
            // An agent of 0.1.0 that has yet to be upgraded would give away what operators' commands printed.
            if (!page.lines().isEmpty() && !page.label().startsWith(Task.EXEC_LABEL)) {
                mailbox.accept(new Reply.Lines(
                        node, Text.shorten(coordinator.mask(page.label()), 200), coordinator.mask(page.lines())));
            }
            if (page.last()) {
                done.complete(Outcome.DONE);
            }
        }
    }

    @Override
    public void closed(long ended) {
        if (ended == session) {
            done.complete(new Outcome(Exit.FAILED, "the link to " + node + " broke"));
        }
    }

    private Outcome drain(Request.Logs logs, Consumer<Reply> out) {
        if (!coordinator.send(session, new Message.ReadLog(request, logs.step(), logs.follow()))) {
            closed(session);
        }
        while (!mailbox.drainUntil(done, SILENCE_MILLIS, out)) {
            if (!logs.follow() && !heard.getAndSet(false)) {
                return new Outcome(Exit.TIMED_OUT, node + " did not answer");
            }
        }
        return Futures.join(done);
    }

    private void stop() {
        if (done.cancel(false)) {
            coordinator.send(session, new Message.StopLog(request));
        }
    }
}
