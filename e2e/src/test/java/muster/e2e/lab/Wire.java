package muster.e2e.lab;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.link.Link;
import muster.protocol.link.Network;
import muster.protocol.tls.Tls;

/** One end of a real link, played by a test. */
public final class Wire implements Link.Listener, AutoCloseable {
    private final Network network = new Network(1);
    private final BlockingQueue<Message> inbox = new LinkedBlockingQueue<>();
    private final CompletableFuture<Link> link = new CompletableFuture<>();
    private final Semaphore arrivals = new Semaphore(0);
    private final Semaphore hangUps = new Semaphore(0);
    private volatile boolean closed;

    public static Wire dial(String host, int port, Tls tls) {
        Wire wire = new Wire();
        wire.network.dial(new Endpoint(host, port), tls, wire).join();
        return wire;
    }

    /** Answers every link with what the function makes of it. */
    public static Wire listen(String host, int port, Tls tls, Function<Link, Message> greeting) throws IOException {
        Wire wire = new Wire();
        wire.network.listen(new Endpoint(host, port), tls, 8, () -> new Link.Listener() {
            @Override
            public void opened(Link link) {
                link.send(greeting.apply(link));
                wire.arrivals.release();
            }

            @Override
            public void received(Link link, Message message) {
                wire.inbox.add(message);
            }

            @Override
            public void closed(Link link, String why) {
                wire.hangUps.release();
            }
        });
        return wire;
    }

    public Link link() {
        return link.join();
    }

    public void send(Message message) {
        link().send(message);
    }

    /** Passes over messages of other types. */
    public <T extends Message> T expect(Class<T> type) {
        Wait.until(type.getSimpleName(), () -> closed || inbox.stream().anyMatch(type::isInstance));
        List<Message> passed = new ArrayList<>();
        for (Message message = inbox.poll(); message != null; message = inbox.poll()) {
            if (type.isInstance(message)) {
                return type.cast(message);
            }
            passed.add(message);
        }
        throw new AssertionError("the link closed with no " + type.getSimpleName() + ", after " + passed);
    }

    /** For a listener, whose end of a handshake finishes after the dialler's. */
    public void awaitArrival() {
        Wait.until("a link", () -> arrivals.tryAcquire(1, TimeUnit.SECONDS));
    }

    /** For a listener: what arrived before the next link ended. */
    public List<Message> awaitHangUp() {
        Wait.until("a link to end", () -> hangUps.tryAcquire(1, TimeUnit.SECONDS));
        List<Message> arrived = new ArrayList<>();
        inbox.drainTo(arrived);
        return arrived;
    }

    /** What was not yet taken when the other end closed the link. */
    public List<Message> awaitClose() {
        Wait.until("the link to close", () -> closed);
        return List.copyOf(inbox);
    }

    @Override
    public void opened(Link opened) {
        link.complete(opened);
    }

    @Override
    public void received(Link from, Message message) {
        if (message instanceof Message.Welcome) {
            from.useRawPieces();
        }
        inbox.add(message);
    }

    @Override
    public void closed(Link from, String why) {
        closed = true;
    }

    @Override
    public void close() {
        network.close();
    }
}
