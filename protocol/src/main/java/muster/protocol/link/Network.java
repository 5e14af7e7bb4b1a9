package muster.protocol.link;

import static java.util.Objects.requireNonNullElse;

import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import io.netty.resolver.NoopAddressResolverGroup;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import muster.protocol.Endpoint;
import muster.protocol.tls.Tls;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/** Listens for and dials {@link Link}s. Closing it closes them all. */
@SuppressWarnings("FutureReturnValueIgnored")
public final class Network implements AutoCloseable {
    static {
        // For channels' ids, which nothing here shows, Netty would search the interfaces, and warn if it finds no
        // hardware.
        System.setProperty("io.netty.machineId", "02:00:00:00:00:01");
        // Or each large read would get a chunk of its own.
        System.setProperty("io.netty.allocator.maxCachedBufferCapacity", String.valueOf(256 << 10));
    }

    private static final int CONNECT_MILLIS = 5_000;
    private static final int HANDSHAKE_MILLIS = 60_000;
    /**
     * BoringSSL works on direct buffers, which only a pool frees promptly. Its chunks are of 256 KiB, and each thread keeps a transfer's
     * worth of buffers, since a chunk that falls empty is thrown away.
     */
    private static final ByteBufAllocator BUFFERS = Tls.isNative()
            ? new PooledByteBufAllocator(false, 0, 2, 8_192, 5, 64, 4, false)
            : new UnpooledByteBufAllocator(false);

    private final EventLoopGroup loops;
    private final ExecutorService resolver = Threads.pool("resolver", 8);

    private final Handshakes handshakes;

    private final List<EventLoopGroup> allLoops = new CopyOnWriteArrayList<>();
    private final Handshakes operatorsHandshakes = new Handshakes(1);
    private final boolean isOperators;

    public Network(int threads) {
        this(threads, false);
    }

    private Network(int threads, boolean isOperators) {
        this.isOperators = isOperators;
        handshakes = new Handshakes(threads);
        loops = newLoops("network", threads);
    }

    /** What it dials is served ahead of nodes. */
    public static Network ofOperator() {
        return new Network(1, true);
    }

    /**
     * Returns the port.
     *
     * @param maxStrangers how many unproven connections it keeps
     */
    public int listen(Endpoint address, Tls tls, int maxStrangers, Supplier<Link.Listener> listeners)
            throws IOException {
        Strangers strangers = new Strangers(maxStrangers);
        return bind(address, loops, maxStrangers, channel -> {
            strangers.add(channel);
            attach(channel, tls, handshakes, HANDSHAKE_MILLIS, listeners.get(), new CompletableFuture<>())
                    .whenSettled(() -> strangers.settle(channel));
        });
    }

    /**
     * As {@link #listen}, for a port that a crowd may dial, and operators among them.
     *
     * @param plain takes over a connection that opens with a plain greeting, and is given what makes it no stranger
     */
    public int listenToCrowd(
            Endpoint address,
            Tls tls,
            int maxStrangers,
            Supplier<Link.Listener> listeners,
            BiConsumer<Channel, Runnable> plain)
            throws IOException {
        Strangers strangers = new Strangers(maxStrangers);
        BiConsumer<Channel, Handshakes> setUp = (channel, queue) -> {
            Runnable settle = () -> strangers.settle(channel);
            channel.pipeline().addLast(new FirstByte(() -> {
                List.of(ChannelLink.class, FrameCodec.class, SslHandler.class).forEach(channel.pipeline()::remove);
                plain.accept(channel, settle);
            }));
            attach(channel, tls, queue, HANDSHAKE_MILLIS, listeners.get(), new CompletableFuture<>())
                    .whenSettled(settle);
        };
        Door.Lane operators =
                new Door.Lane(newLoops("operators", 1), channel -> setUp.accept(channel, operatorsHandshakes));
        Door.Lane others = new Door.Lane(loops, channel -> setUp.accept(channel, handshakes));
        return bind(address, newLoops("door", 1), maxStrangers, channel -> {
            strangers.add(channel);
            channel.pipeline().addLast(new Door(channel, operators, others, HANDSHAKE_MILLIS));
        });
    }

    public CompletableFuture<Link> dial(Endpoint target, Tls tls, Link.Listener listener) {
        return dial(target, tls, null, HANDSHAKE_MILLIS, listener);
    }

    /**
     * Completes after the listener has heard that the link is open. If it fails, the listener hears nothing.
     *
     * @param proxy makes the handler that tunnels the connection; names are then resolved at the proxy
     */
    public CompletableFuture<Link> dial(
            Endpoint target,
            Tls tls,
            @Nullable Supplier<ChannelHandler> proxy,
            int handshakeMillis,
            Link.Listener listener) {
        CompletableFuture<Link> handshake = new CompletableFuture<>();
        CompletableFuture<Link> result = new CompletableFuture<>();
        AtomicReference<FirstByte> first = new AtomicReference<>();
        handshake.whenComplete((link, error) -> {
            FirstByte seen = first.get();
            if (error == null) {
                result.complete(link);
            } else if (seen != null && seen.isSilent() && !(error instanceof ConnectException)) {
                result.completeExceptionally(new NoTlsException(
                        error instanceof SslHandshakeTimeoutException
                                ? NoTlsException.Heard.NOTHING
                                : NoTlsException.Heard.CLOSE,
                        requireNonNullElse(error.getMessage(), "the connection was closed")));
            } else {
                result.completeExceptionally(error);
            }
        });
        open(target, proxy, handshake, channel -> {
            first.set(new FirstByte(() -> {
                handshake.completeExceptionally(
                        new NoTlsException(NoTlsException.Heard.GREETING, "it does not speak TLS"));
                channel.close();
            }));
            channel.pipeline().addLast(first.get());
            attach(channel, tls, null, handshakeMillis, listener, handshake);
        });
        return result;
    }

    /**
     * Makes a plain connection.
     *
     * @param failure is failed if none can be made
     * @param setUp is called for each address that is tried
     */
    public void open(
            Endpoint target,
            @Nullable Supplier<ChannelHandler> proxy,
            CompletableFuture<?> failure,
            Consumer<Channel> setUp) {
        Bootstrap bootstrap = new Bootstrap()
                .group(loops)
                .channel(NioSocketChannel.class)
                .resolver(NoopAddressResolverGroup.INSTANCE)
                .option(ChannelOption.ALLOCATOR, BUFFERS)
                .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, CONNECT_MILLIS);
        resolver.execute(() -> {
            try {
                List<InetSocketAddress> addresses = proxy != null
                        ? List.of(InetSocketAddress.createUnresolved(target.host(), target.port()))
                        : Arrays.stream(InetAddress.getAllByName(target.host()))
                                .map(ip -> new InetSocketAddress(ip, target.port()))
                                .toList();
                connect(bootstrap, addresses, failure, channel -> {
                    if (proxy != null) {
                        channel.pipeline().addLast(proxy.get());
                    }
                    setUp.accept(channel);
                });
            } catch (UnknownHostException e) {
                failure.completeExceptionally(e);
            }
        });
    }

    /** Runs on a network thread, unless the network has been closed. */
    public void later(long millis, Runnable action) {
        try {
            loops.schedule(action, millis, TimeUnit.MILLISECONDS);
        } catch (RejectedExecutionException ignored) {
            // Closed.
        }
    }

    @Override
    public void close() {
        // Lets last words, such as a leave report, reach the socket first.
        allLoops.forEach(group -> group.forEach(loop -> {
            if (!loop.isShuttingDown()) {
                loop.submit(() -> {}).awaitUninterruptibly(500);
            }
        }));
        resolver.shutdownNow();
        handshakes.close();
        operatorsHandshakes.close();
        // The door first, so that it sends nobody on to threads that are gone.
        for (int index = allLoops.size() - 1; index >= 0; index--) {
            allLoops.get(index).shutdownGracefully(0, 1, TimeUnit.SECONDS).awaitUninterruptibly(2_000);
        }
    }

    private EventLoopGroup newLoops(String name, int threads) {
        EventLoopGroup group = new MultiThreadIoEventLoopGroup(
                threads, new DefaultThreadFactory(name, true), NioIoHandler.newFactory());
        allLoops.add(group);
        return group;
    }

    private static int bind(Endpoint address, EventLoopGroup threads, int backlog, Consumer<Channel> setUp)
            throws IOException {
        ChannelFuture bound = new ServerBootstrap()
                .group(threads)
                .channel(NioServerSocketChannel.class)
                .option(ChannelOption.SO_REUSEADDR, true)
                .option(ChannelOption.SO_BACKLOG, Math.max(128, backlog))
                .childOption(ChannelOption.ALLOCATOR, BUFFERS)
                .childHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        setUp.accept(channel);
                    }
                })
                .bind(new InetSocketAddress(InetAddress.getByName(address.host()), address.port()))
                .awaitUninterruptibly();
        if (!bound.isSuccess()) {
            throw new IOException(
                    "cannot listen on " + address + ": " + bound.cause().getMessage(), bound.cause());
        }
        return ((InetSocketAddress) bound.channel().localAddress()).getPort();
    }

    /** Tries each address of a name in turn. */
    private void connect(
            Bootstrap bootstrap,
            List<InetSocketAddress> addresses,
            CompletableFuture<?> failure,
            Consumer<Channel> setUp) {
        if (loops.isShuttingDown()) {
            return;
        }
        ChannelFuture connected = bootstrap
                .clone()
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        setUp.accept(channel);
                    }
                })
                .connect(addresses.get(0));
        connected.addListener(result -> {
            if (!result.isSuccess() && addresses.size() > 1) {
                connect(bootstrap, addresses.subList(1, addresses.size()), failure, setUp);
            } else if (!result.isSuccess()) {
                failure.completeExceptionally(result.cause());
            }
        });
    }

    /** @param queue for the handshake of a connection that was accepted; absent for one that is dialled */
    private ChannelLink attach(
            Channel channel,
            Tls tls,
            @Nullable Handshakes queue,
            int handshakeMillis,
            Link.Listener listener,
            CompletableFuture<Link> handshake) {
        SSLEngine engine = tls.newEngine(queue == null, channel.alloc());
        if (queue == null && isOperators) {
            Door.announceOperator(engine);
        }
        SslHandler ssl = queue == null ? new SslHandler(engine) : new SslHandler(engine, queue.forNewConnection());
        ssl.setHandshakeTimeoutMillis(handshakeMillis);
        FrameCodec frames = new FrameCodec();
        ChannelLink link = new ChannelLink(channel, tls, engine, frames, listener, handshake);
        channel.pipeline().addLast(ssl, frames, link);
        return link;
    }
}
