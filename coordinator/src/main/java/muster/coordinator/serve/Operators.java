package muster.coordinator.serve;

import java.io.IOException;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Viewer;
import muster.coordinator.runtime.Coordinator;
import muster.coordinator.store.StoreException;
import muster.protocol.Message;
import muster.protocol.Version;
import muster.protocol.link.Link;
import muster.protocol.tls.Identity;
import muster.protocol.util.Json;
import muster.protocol.util.Recent;
import muster.protocol.util.Threads;

/** Answers operators and viewers: one request per link, each on a thread of its own. */
final class Operators implements BiConsumer<Link, Message>, AutoCloseable {
    private static final int MAX_REQUESTS = 64;
    private static final int MAX_VIEWER_REQUESTS = 48;
    private static final int PIECE_CHARACTERS = 1 << 20;
    private static final long SLOW_READER_MILLIS = 60_000;

    /** A little longer than a leader has to dial in. */
    private static final long REVOCATIONS_MILLIS = 12_000;

    private final Coordinator coordinator;
    private final Service dispatcher;
    private final Recent viewersSeen = new Recent(1_000);
    private final Map<Link, Thread> working = new ConcurrentHashMap<>();

    Operators(Coordinator coordinator, Service dispatcher) {
        this.coordinator = coordinator;
        this.dispatcher = dispatcher;
    }

    @Override
    public void accept(Link link, Message message) {
        Thread worker = Threads.factory("request").newThread(() -> {
            try {
                answer(link, message);
            } finally {
                link.close();
                working.remove(link);
            }
        });
        if (working.size() >= (isViewer(link) ? MAX_VIEWER_REQUESTS : MAX_REQUESTS)) {
            link.refuse(Message.Refused.Cause.BUSY, "it is answering too many requests; try again shortly");
        } else if (working.putIfAbsent(link, worker) == null) {
            link.settle();
            worker.start();
        } else {
            link.refuse(Message.Refused.Cause.FORBIDDEN, "one request per link");
        }
    }

    /** Ends the requests that nobody is, or may be, listening to. What they set going carries on. */
    void sweep() {
        working.forEach((link, worker) -> {
            if (!link.isOpen() || isWithdrawn(link)) {
                link.close();
                worker.interrupt();
            }
        });
    }

    /** Links close without a last reply, which sends their clients to the next server. */
    @Override
    public void close() {
        working.keySet().forEach(Link::close);
    }

    private void answer(Link link, Message message) {
        Reply.End end;
        try {
            end = new Reply.End(dispatcher.perform(requestIn(link, message), reply -> send(link, reply)), false);
        } catch (MusterException e) {
            end = new Reply.End(new Outcome(e.exit(), e.getMessage()), true);
        } catch (StoreException e) {
            end = new Reply.End(
                    new Outcome(Exit.STORE_UNAVAILABLE, "the server's store failed: " + e.getMessage()), true);
        } catch (RuntimeException e) {
            end = new Reply.End(new Outcome(Exit.FAILED, "internal error in the server, which is a bug: " + e), true);
        }
        if (!coordinator.ended().isDone()) {
            send(link, end);
        }
    }

    private Request requestIn(Link link, Message message) {
        if (isViewer(link) && !coordinator.awaitRevocations(REVOCATIONS_MILLIS)) {
            throw new MusterException(
                    Exit.STORE_UNAVAILABLE,
                    "the server's store is new, and it answers no viewer until its leaders have told it what was revoked."
                            + " With the key, `muster status` shows which are out of reach");
        }
        if (isWithdrawn(link)) {
            throw MusterException.refused(
                    "the viewer '" + link.peer().identity().name() + "' was revoked or has expired");
        }
        if (isViewer(link) && viewersSeen.isNew(link.peer().key())) {
            Viewer viewer = new Viewer(
                    link.peer().identity().name(),
                    link.peer().notAfter(),
                    link.peer().issuer());
            // Its answer must not wait for the store.
            Threads.start("viewer", () -> noteQuietly(viewer));
        }
        Message.Order order = message instanceof Message.Ask ask
                ? new Message.Order(ask.protocol(), ask.json())
                : (Message.Order) message;
        try {
            Request request = Json.read(order.json(), Request.class);
            if (order.protocol() != Version.PROTOCOL) {
                throw new IOException("protocol " + order.protocol());
            }
            if (message instanceof Message.Ask && !request.fitForViewer()) {
                throw MusterException.refused(RemoteService.VIEWERS_ONLY_INSPECT);
            }
            return request;
        } catch (IOException e) {
            throw MusterException.refused("version mismatch: the server is muster " + Version.RELEASE
                    + ", and does not understand this request. Use the same version for both");
        }
    }

    private void noteQuietly(Viewer viewer) {
        try {
            dispatcher.perform(new Request.NoteViewer(viewer), reply -> {});
        } catch (MusterException | StoreException ignored) {
            // This server has stood down, and the next one notes it.
        }
    }

    private boolean isWithdrawn(Link link) {
        return isViewer(link)
                && (!link.peer().validAt(System.currentTimeMillis())
                        || coordinator
                                .published()
                                .isRevoked("viewer/" + link.peer().identity().name()));
    }

    private static boolean isViewer(Link link) {
        return link.peer().identity().kind() == Identity.Kind.VIEWER;
    }

    /** A reply is one line of JSON, in as many frames as it takes. */
    private static void send(Link link, Reply reply) {
        String line = Json.text(reply) + "\n";
        for (int from = 0; from < line.length() && link.isOpen(); from += PIECE_CHARACTERS) {
            if (link.awaitRoom(SLOW_READER_MILLIS)) {
                link.send(new Message.Answer(line.substring(from, Math.min(line.length(), from + PIECE_CHARACTERS))));
            } else {
                link.close();
            }
        }
    }
}
