package muster.coordinator.serve;

import io.netty.channel.ChannelHandler;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Supplier;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.link.LinkFailures;
import muster.coordinator.model.Outcome;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.Version;
import muster.protocol.link.Link;
import muster.protocol.link.Network;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;
import muster.protocol.tls.Tls;
import muster.protocol.util.Backoff;
import muster.protocol.util.Durations;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/** Carries out a request through whichever of some servers is active, and follows it across a failover. */
public final class RemoteService implements Service {
    static final String VIEWERS_ONLY_INSPECT =
            "a viewer can only inspect, and sees no secret. This needs the cluster's key";

    private static final int HANDSHAKE_MILLIS = 30_000;
    private static final Duration FAILOVER = Duration.ofSeconds(60);

    /** @param patience how long a request that changes something waits for a server to become active */
    public record Options(
            List<Endpoint> servers,
            Tls tls,
            boolean viewer,
            @Nullable Supplier<ChannelHandler> proxy,
            Duration patience) {}

    /** Gives a slow reader, such as a pager, plenty of room, and then holds the server back. */
    private static final class Inbox implements Link.Listener {
        private record Item(@Nullable Message message, long characters, Link.Hold hold) {}

        private static final long ROOM = 64L << 20;

        private final AtomicLong queued = new AtomicLong();

        private final BlockingQueue<Item> items = new LinkedBlockingQueue<>();

        /** Null at the end of the link. */
        @Nullable
        Message take() throws InterruptedException {
            Item item = items.take();
            queued.addAndGet(-item.characters());
            item.hold().release().run();
            return item.message();
        }

        @Override
        public void opened(Link link) {}

        @Override
        public void received(Link link, Message message) {
            long characters =
                    message instanceof Message.Answer answer ? answer.json().length() : 0;
            items.add(
                    new Item(message, characters, queued.addAndGet(characters) > ROOM ? link.hold(0) : Link.Hold.NONE));
        }

        @Override
        public void closed(Link link, String why) {
            items.add(new Item(null, 0, Link.Hold.NONE));
        }
    }

    private record Connection(Endpoint server, Link link, Inbox inbox) {}

    private final Options options;

    public RemoteService(Options options) {
        this.options = options;
    }

    @Override
    public Outcome perform(Request request, Consumer<Reply> out) {
        if (options.viewer() && !request.fitForViewer()) {
            throw MusterException.refused(VIEWERS_ONLY_INSPECT);
        }
        Duration patience =
                request.fitForViewer() || request instanceof Request.Outputs ? Duration.ZERO : options.patience();
        try (Network network = Network.ofOperator()) {
            while (true) {
                Connection connection = connect(network, patience, out);
                Optional<Outcome> outcome = converse(connection, request, out);
                if (outcome.isPresent()) {
                    return outcome.get();
                }
                if (!request.repeatable()) {
                    throw new MusterException(
                            Exit.STORE_UNAVAILABLE,
                            "lost the server at " + connection.server()
                                    + ". See `muster events` for whether the request took effect");
                }
                out.accept(new Reply.Note("lost the server at " + connection.server() + "; asking again"));
                patience = FAILOVER;
                Threads.sleep(500);
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new MusterException(Exit.FAILED, "interrupted");
        }
    }

    private Connection connect(Network network, Duration patience, Consumer<Reply> out) {
        long started = System.nanoTime();
        Backoff backoff = new Backoff(200, 2_000);
        for (boolean first = true; ; first = false) {
            List<String> troubles = new CopyOnWriteArrayList<>();
            CompletableFuture<Connection> found = new CompletableFuture<>();
            CompletableFuture<?> tried = CompletableFuture.allOf(options.servers().stream()
                    .map(server -> dial(network, server, found, troubles))
                    .toArray(CompletableFuture<?>[]::new));
            CompletableFuture.anyOf(found, tried).join();
            if (found.isDone()) {
                return verified(found.join());
            }
            String trouble = "no server is active: " + String.join("; ", troubles);
            if (System.nanoTime() - started >= patience.toNanos()) {
                throw new MusterException(
                        Exit.STORE_UNAVAILABLE,
                        trouble + ". Check `muster serve`, and name every instance in --server");
            }
            if (first) {
                out.accept(new Reply.Note(trouble + "; trying for up to " + Durations.format(patience.toMillis())));
            }
            backoff.pause();
        }
    }

    private CompletableFuture<Boolean> dial(
            Network network, Endpoint server, CompletableFuture<Connection> found, List<String> troubles) {
        Inbox inbox = new Inbox();
        return network.dial(server, options.tls(), options.proxy(), HANDSHAKE_MILLIS, inbox)
                .handle((link, error) -> error == null
                        ? found.complete(new Connection(server, link, inbox))
                        : troubles.add(LinkFailures.ofDialToServer(server, error, options.proxy() != null)));
    }

    private static Connection verified(Connection connection) {
        Peer peer = connection.link().peer();
        if (peer.identity().kind() != Identity.Kind.COORDINATOR) {
            throw MusterException.refused(
                    peer.identity().kind() == Identity.Kind.STRANGER
                            ? "wrong key or cluster: what listens at " + connection.server()
                                    + " is not a server of this one. Check the address, the key and the plan's `cluster`; after `muster rotate-key`, a viewer needs a new credential"
                            : connection.server() + " is the "
                                    + Text.lower(peer.identity().kind()) + " '"
                                    + peer.identity().name() + "', not a server");
        }
        if (!peer.validAt(System.currentTimeMillis())) {
            throw MusterException.refused("clock skew: this machine and the server at " + connection.server()
                    + " are hours apart. Set their clocks right");
        }
        return connection;
    }

    /** Empty if the link ended first. */
    private static Optional<Outcome> converse(Connection connection, Request request, Consumer<Reply> out)
            throws InterruptedException {
        String json = Json.text(request);
        connection
                .link()
                .send(
                        request.fitForViewer()
                                ? new Message.Ask(Version.PROTOCOL, json)
                                : new Message.Order(Version.PROTOCOL, json));
        StringBuilder line = new StringBuilder();
        while (true) {
            Message message = connection.inbox().take();
            if (message instanceof Message.Refused refused) {
                throw MusterException.refused(
                        "the server at " + connection.server() + " refused: " + Text.printable(refused.detail()));
            }
            if (!(message instanceof Message.Answer answer)) {
                return Optional.empty();
            }
            line.append(answer.json());
            if (answer.json().endsWith("\n")) {
                Reply reply = parse(line.toString());
                line.setLength(0);
                if (reply instanceof Reply.End end && end.thrown()) {
                    throw new MusterException(
                            end.outcome().exit(), end.outcome().message());
                } else if (reply instanceof Reply.End end) {
                    return Optional.of(end.outcome());
                }
                out.accept(reply);
            }
        }
    }

    private static Reply parse(String line) {
        try {
            return Json.read(line, Reply.class);
        } catch (IOException e) {
            throw MusterException.refused(
                    "version mismatch: the server's answer is not one that this muster knows. Upgrade it");
        }
    }
}
