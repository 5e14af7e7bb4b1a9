package muster.coordinator.link;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.netty.channel.ChannelHandler;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiConsumer;
import java.util.function.Supplier;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.Origin;
import muster.coordinator.pki.Authority;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.plan.NodeListReader;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.Version;
import muster.protocol.link.Link;
import muster.protocol.link.Network;
import muster.protocol.link.NoTlsException;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;
import muster.protocol.tls.Tls;
import muster.protocol.util.Backoff;
import muster.protocol.util.Recent;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/** Holds the links to agents, whoever dialled, and turns what happens on them into events. */
public final class Hub implements AutoCloseable {
    /** Called on network threads. */
    public interface Sink extends Courier.Office {
        /** @param handled to run once the event is out of its queue */
        void event(Event event, Runnable handled);

        /** Output, log pages, file requests and results, from a node that has been welcomed. */
        void traffic(long session, String node, Link link, Message message);

        void note(String text);

        /** A machine of that name is dialling in for its agent, which says more than a closed port does. */
        boolean isCalling(String node);
    }

    private static final long HEAP_BYTES = Runtime.getRuntime().maxMemory();
    private static final int MAX_STRANGERS = (int) Math.min(NodeListReader.MAX_NODES, HEAP_BYTES / (128 << 10));

    /** A link holds back its own peer, but not one that hangs up and dials again. */
    private static final long MAX_WAITING_HELLO_BYTES = HEAP_BYTES / 16;

    private static final long RENEW_WITHIN_MILLIS = Authority.NODE_LIFETIME.toMillis() * 2 / 3;

    private final ClusterKeys keys;
    private final Sink sink;
    private final String holder;
    private final @Nullable Supplier<ChannelHandler> proxy;
    private final Network network = new Network(Math.min(8, Runtime.getRuntime().availableProcessors()));
    private final ExecutorService signers =
            Threads.pool("signer", Runtime.getRuntime().availableProcessors());
    private final Tls tls;
    private final AtomicLong sessionIds = new AtomicLong();
    private final Map<Long, Session> sessions = new ConcurrentHashMap<>();
    private final Map<String, Session> byNode = new ConcurrentHashMap<>();
    private final Map<String, Dialer> dialers = new ConcurrentHashMap<>();
    private final Recent noted = new Recent(1_000);
    private final AtomicLong waitingHelloBytes = new AtomicLong();
    private final Greetings greetings;
    private final Courier courier;

    public Hub(
            ClusterKeys keys, String holder, @Nullable Supplier<ChannelHandler> proxy, Greetings greetings, Sink sink) {
        this.keys = keys;
        this.holder = holder;
        this.proxy = proxy;
        this.greetings = greetings;
        this.sink = sink;
        this.courier = new Courier(keys, network, sink);
        this.tls = keys.tls(Identity.Kind.COORDINATOR);
        signers.execute(tls::prepare);
        network.later(TimeUnit.HOURS.toMillis(1), this::renewCertificates);
    }

    /** Returns the port. Operators and viewers arrive at the same one, and are passed on. */
    public int listen(Endpoint address, BiConsumer<Link, Message> operators) throws IOException {
        return network.listenToCrowd(address, tls, MAX_STRANGERS, () -> new Session(null, operators), courier::receive);
    }

    public void dial(String node, @Nullable Endpoint target) {
        if (target == null) {
            dialers.remove(node);
        } else {
            Dialer dialer = new Dialer(node, target);
            dialers.put(node, dialer);
            dialer.attempt();
        }
    }

    /** Signing is slow, and happens elsewhere; nothing else is sent until the agent has answered. */
    public void welcome(Effect.Welcome welcome) {
        name(welcome.session(), welcome.name())
                .ifPresent(session -> signers.execute(() -> {
                    session.role = welcome.role();
                    Link link = session.link();
                    Identity certified = link.peer().identity();
                    boolean current = certified.kind() == Identity.Kind.NODE
                            && certified.name().equals(welcome.name())
                            && link.peer().issuer().equals(keys.authority().pin())
                            && link.peer().validAt(System.currentTimeMillis());
                    if (session.protocol == Version.PROTOCOL) {
                        link.useRawPieces();
                    }
                    link.send(new Message.Welcome(
                            welcome.name(),
                            welcome.store(),
                            welcome.term(),
                            holder,
                            current && !session.isDueForRenewal() ? List.of() : session.issue()));
                }));
    }

    /** Accepts the peer as this node without taking command of it. */
    public void recognise(long session, String node) {
        name(session, node).ifPresent(found -> found.link().settle());
    }

    /** Refuses the peer without telling it, so that the end of its link is not taken for a fault. */
    public void disown(long session) {
        Optional.ofNullable(sessions.get(session)).ifPresent(found -> found.refused = true);
    }

    /** Returns false, having sent nothing, if the session is over. */
    public boolean send(long session, Message message) {
        Session found = sessions.get(session);
        if (found == null) {
            return false;
        }
        found.refused |= message instanceof Message.Refused;
        found.link().send(message);
        return true;
    }

    public void close(long session) {
        Optional.ofNullable(sessions.get(session))
                .ifPresent(found -> found.link().close());
    }

    @Override
    public void close() {
        dialers.clear();
        signers.shutdownNow();
        network.close();
    }

    /** Runs on a network thread, unless the hub has been closed. */
    public void later(long millis, Runnable action) {
        network.later(millis, action);
    }

    private void post(Event event) {
        sink.event(event, () -> {});
    }

    private Optional<Session> name(long id, String node) {
        Session session = sessions.get(id);
        if (session != null) {
            session.node = node;
            session.link().trustAsNode();
            byNode.put(session.place(), session);
        }
        return Optional.ofNullable(session);
    }

    private void renewCertificates() {
        for (Session session : sessions.values()) {
            if (session.commanded && session.isDueForRenewal()) {
                signers.execute(() -> session.link().send(new Message.Renew(session.issue())));
            }
        }
        network.later(TimeUnit.HOURS.toMillis(1), this::renewCertificates);
    }

    private final class Session implements Link.Listener {
        private final long id = sessionIds.incrementAndGet();
        private final @Nullable Dialer dialer;
        private final BiConsumer<Link, Message> operators;
        private volatile @Nullable Link opened;
        private volatile @Nullable String node;
        private volatile String role = "";
        private volatile long expiry;
        private volatile boolean commanded;
        private volatile boolean refused;
        private volatile int protocol;
        private Runnable greetingOver = () -> {};
        private boolean greeted;

        Session(@Nullable Dialer dialer, BiConsumer<Link, Message> operators) {
            this.dialer = dialer;
            this.operators = operators;
        }

        Link link() {
            return requireNonNull(opened);
        }

        /** Two machines of one name each have a dialer of their own. */
        String place() {
            return dialer == null ? requireNonNull(node) : dialer.node;
        }

        boolean isDueForRenewal() {
            return expiry - System.currentTimeMillis() < RENEW_WITHIN_MILLIS;
        }

        List<String> issue() {
            Instant now = Instant.now();
            expiry = now.plus(Authority.NODE_LIFETIME).toEpochMilli();
            return Certificates.encode(keys.authority()
                    .issue(
                            Identity.Kind.NODE,
                            role,
                            requireNonNull(node),
                            link().peer().publicKey(),
                            now.minus(Authority.CLOCK_TOLERANCE),
                            Instant.ofEpochMilli(expiry)));
        }

        @Override
        public void opened(Link link) {
            opened = link;
            expiry = link.peer().notAfter();
            sessions.put(id, this);
            greetingOver = greetings.await(link, dialer != null);
        }

        @Override
        public void received(Link link, Message message) {
            String name = node;
            if (message instanceof Message.Ask || message instanceof Message.Order) {
                operators.accept(link, message);
            } else if (message instanceof Message.Refused refusal) {
                onRefusal(link, refusal);
            } else if (message instanceof Message.Hello hello && !greeted) {
                onHello(link, hello);
            } else if (name == null
                    || message instanceof Message.Hello
                    || link.peer().identity().kind() == Identity.Kind.COORDINATOR) {
                link.refuse(Message.Refused.Cause.FORBIDDEN, message.getClass().getSimpleName() + " is out of turn");
            } else if (message instanceof Message.Welcomed
                    || message instanceof Message.Booting
                    || message instanceof Message.Kept
                    || message instanceof Message.Left) {
                commanded = true;
                link.settle();
                sink.event(new Event.Received(id, message), link.hold(0).release());
            } else {
                sink.traffic(id, name, link, message);
            }
        }

        private void onHello(Link link, Message.Hello hello) {
            greetingOver.run();
            // It dials again, by when the engine may have caught up.
            if (dialer == null && waitingHelloBytes.get() > MAX_WAITING_HELLO_BYTES) {
                link.close();
                return;
            }
            greeted = true;
            protocol = hello.protocol();
            Peer peer = link.peer();
            Link.Hold hold = link.hold(0);
            waitingHelloBytes.addAndGet(hold.bytes());
            Optional<Origin> origin = keys.originOf(hello.grant(), hello.proof(), peer.key(), link.localKey());
            sink.event(
                    new Event.Greeted(
                            id,
                            peer.key(),
                            peer.identity().kind() == Identity.Kind.NODE ? peer.identity() : null,
                            origin.isPresent(),
                            dialer == null ? null : dialer.node,
                            dialer == null ? null : dialer.target,
                            link.remoteAddress(),
                            hello,
                            origin.orElse(null)),
                    () -> {
                        waitingHelloBytes.addAndGet(-hold.bytes());
                        hold.release().run();
                    });
        }

        private void onRefusal(Link link, Message.Refused refusal) {
            refused = true;
            String name = dialer == null ? node : dialer.node;
            Event.Unreachable trouble = LinkFailures.ofRefusal(requireNonNullElse(name, ""), refusal);
            if (name != null) {
                post(new Event.Closed(id, trouble.reason()));
                post(trouble);
            } else if (noted.isNew(link.remoteAddress() + refusal.cause())) {
                sink.note("an agent at " + link.remoteAddress() + " will not enrol: " + trouble.reason());
            }
            link.close();
        }

        @Override
        public void overflowed(Link link) {
            if (!greeted
                    && link.peer().identity().kind() == Identity.Kind.NODE
                    && noted.isNew(link.peer().key())) {
                sink.note("the agent at " + link.remoteAddress() + " was '"
                        + link.peer().identity().name()
                        + "', is no member, and has too much to say. To have it start afresh, empty its state folder");
            }
        }

        @Override
        public void closed(Link link, String why) {
            sessions.remove(id);
            greetingOver.run();
            if (greeted) {
                post(new Event.Closed(id, Text.printable(Text.shorten(why, 200))));
            }
            // Also for a link that was dialled: a later dialer of the same node may be resting behind it.
            if (node != null && byNode.remove(place(), this)) {
                Optional.ofNullable(dialers.get(place())).ifPresent(Dialer::wake);
            }
            if (dialer != null) {
                dialer.ended(this, why);
            }
        }
    }

    /** Keeps one link to one listed node. It rests while the node, once found at this address, has dialled in itself. */
    private final class Dialer {
        private final String node;
        private final Endpoint target;
        private final Backoff backoff = new Backoff(100, 2_000);
        private final AtomicBoolean resting = new AtomicBoolean();
        private boolean reached;
        private int silentEndings;

        Dialer(String node, Endpoint target) {
            this.node = node;
            this.target = target;
        }

        @SuppressWarnings("FutureReturnValueIgnored")
        void attempt() {
            if (!equals(dialers.get(node))) {
                return;
            }
            resting.set(true);
            if ((reached && byNode.containsKey(node)) || !resting.getAndSet(false)) {
                return;
            }
            // Handshakes share the processors, so each may take longer when there are many.
            int patience = 10_000 + 50 * dialers.size();
            network.dial(target, tls, proxy, patience, new Session(this, (link, message) -> link.close()))
                    .exceptionally(error -> {
                        failed(error);
                        return null;
                    });
        }

        @SuppressWarnings("FutureReturnValueIgnored")
        private void failed(Throwable error) {
            if (error instanceof NoTlsException noTls && noTls.heard() == NoTlsException.Heard.GREETING) {
                courier.visit(
                                node,
                                target,
                                proxy,
                                (cause, reason) -> report(new Event.Unreachable(node, cause, reason)))
                        .thenAccept(delivered -> network.later(delivered ? 0 : backoff.nextMillis(), this::attempt));
                return;
            }
            if (!sink.isCalling(node)) {
                report(LinkFailures.ofDial(node, target, error, proxy != null));
            }
            network.later(backoff.nextMillis(), this::attempt);
        }

        void wake() {
            if (resting.getAndSet(false)) {
                network.later(backoff.nextMillis(), this::attempt);
            }
        }

        /** A link may end without a word once or twice in the ordinary course, as when a node starts afresh. */
        void ended(Session session, String why) {
            if (session.commanded && !session.refused) {
                reached = true;
                silentEndings = 0;
                backoff.reset();
            } else if (!session.refused && ++silentEndings >= 3) {
                report(new Event.Unreachable(
                        node,
                        session.greeted ? Cause.DISCONNECTED : Cause.NOT_AN_AGENT,
                        (session.greeted ? "the link keeps breaking: " : "something else is on " + target + ": ")
                                + Text.printable(Text.shorten(why, 200))));
            }
            network.later(backoff.nextMillis(), this::attempt);
        }

        private void report(Event.Unreachable trouble) {
            if (equals(dialers.get(node))) {
                post(trouble);
            }
        }
    }
}
