package muster.protocol.link;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.codec.TooLongFrameException;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.handler.timeout.IdleState;
import io.netty.handler.timeout.IdleStateEvent;
import io.netty.handler.timeout.IdleStateHandler;
import io.netty.util.NetUtil;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import javax.net.ssl.SSLEngine;
import muster.protocol.Message;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;
import muster.protocol.tls.Tls;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** A {@link Link} over a Netty channel: the last handler of its pipeline. */
@SuppressWarnings("FutureReturnValueIgnored")
final class ChannelLink extends ChannelInboundHandlerAdapter implements Link {
    private static final int PING_SECONDS = 5;
    private static final int SILENCE_SECONDS = 15;
    private static final int STRANGER_SECONDS = 120;
    private static final int CLOSING_SECONDS = 60;
    private static final long MAX_BACKLOG_BYTES =
            Math.min(256L << 20, Runtime.getRuntime().maxMemory() / 4);
    private static final long MAX_HELD_BYTES = 1 << 20;
    private static final int MESSAGE_OVERHEAD_BYTES = 1 << 10;

    private record Frame(Message message, int bytes) {}

    private final Channel channel;
    private final Tls tls;
    private final SSLEngine engine;
    private final FrameCodec frames;
    private final Listener listener;
    private final CompletableFuture<Link> handshake;
    private final CompletableFuture<Boolean> trusted = new CompletableFuture<>();
    private final Object room = new Object();
    /** Read before the link stopped reading, and not yet handed on. */
    private final Deque<Frame> arrived = new ArrayDeque<>();

    private final AtomicLong held = new AtomicLong();
    private int bytesInHand;
    private volatile @Nullable Peer peer;
    private volatile Identity.Kind kind = Identity.Kind.STRANGER;
    private volatile boolean closing;
    private String localKey = "";
    private String whyClosed = "the connection was closed";

    ChannelLink(
            Channel channel,
            Tls tls,
            SSLEngine engine,
            FrameCodec frames,
            Listener listener,
            CompletableFuture<Link> handshake) {
        this.channel = channel;
        this.tls = tls;
        this.engine = engine;
        this.frames = frames;
        this.listener = listener;
        this.handshake = handshake;
    }

    /** Runs once the peer is no longer a stranger, or is gone. */
    void whenSettled(Runnable action) {
        trusted.thenRun(action);
    }

    @Override
    public Peer peer() {
        return requireNonNull(peer);
    }

    @Override
    public String localKey() {
        return localKey;
    }

    @Override
    public String localAddress() {
        return hostOf(channel.localAddress());
    }

    @Override
    public String remoteAddress() {
        return hostOf(channel.remoteAddress());
    }

    @Override
    public void send(Message message) {
        send(message, () -> {});
    }

    @Override
    public void send(Message message, Runnable gone) {
        if (channel.bytesBeforeWritable() > MAX_BACKLOG_BYTES) {
            channel.close();
        }
        if (isOpen()) {
            channel.writeAndFlush(frames.encodeForPeer(message)).addListener(ended -> gone.run());
        } else {
            gone.run();
        }
    }

    @Override
    public Hold hold(long answerBytes) {
        long bytes = MESSAGE_OVERHEAD_BYTES + bytesInHand + answerBytes;
        held.addAndGet(bytes);
        return new Hold(bytes, () -> {
            long left = held.addAndGet(-bytes);
            if (left < MAX_HELD_BYTES && left + bytes >= MAX_HELD_BYTES && channel.isActive()) {
                later(0, this::deliver);
            }
        });
    }

    @Override
    public void limitUnsettled(int frameBytes, int seconds) {
        frames.limitTo(frameBytes);
        if (seconds < STRANGER_SECONDS) {
            closeUnlessSettled(seconds);
        }
    }

    @Override
    public void settle() {
        if (kind == Identity.Kind.NODE) {
            frames.limitTo(FrameCodec.NODE_MAX_BYTES);
        }
        trusted.complete(true);
    }

    @Override
    public void useRawPieces() {
        frames.useRawPieces();
    }

    @Override
    public boolean awaitRoom(long millis) {
        long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(millis);
        synchronized (room) {
            try {
                while (!channel.isWritable() && channel.isActive() && deadline - System.nanoTime() > 0) {
                    TimeUnit.NANOSECONDS.timedWait(room, deadline - System.nanoTime());
                }
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
            }
        }
        return channel.isWritable();
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext context) {
        synchronized (room) {
            room.notifyAll();
        }
    }

    @Override
    public boolean isOpen() {
        return !closing && channel.isActive();
    }

    @Override
    public void trustAsNode() {
        kind = Identity.Kind.NODE;
    }

    @Override
    public void close() {
        if (isOpen()) {
            closing = true;
            channel.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(ChannelFutureListener.CLOSE);
            // A peer that reads nothing would keep it open.
            Future<?> deadline = later(CLOSING_SECONDS, channel::close);
            channel.closeFuture().addListener(closed -> deadline.cancel(false));
        }
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext context, Object event) throws IOException {
        if (event instanceof SslHandshakeCompletionEvent done) {
            if (done.isSuccess()) {
                open(context);
            } else {
                handshake.completeExceptionally(done.cause());
            }
        } else if (event instanceof IdleStateEvent idle) {
            if (idle.state() == IdleState.WRITER_IDLE) {
                send(new Message.Ping());
            } else if (channel.config().isAutoRead() || !channel.isWritable()) {
                // A peer that this side has stopped reading is judged by whether it reads.
                whyClosed = "nothing heard for " + SILENCE_SECONDS + "s";
                context.close();
            }
        }
    }

    private void open(ChannelHandlerContext context) throws IOException {
        Peer verified = tls.peerOf(engine);
        peer = verified;
        kind = verified.kindAt(System.currentTimeMillis());
        localKey = Certificates.fingerprint(
                engine.getSession().getLocalCertificates()[0].getPublicKey());
        // Only the key's holders have these certificates. Any other may have been revoked, which the listener knows.
        if (kind == Identity.Kind.COORDINATOR || kind == Identity.Kind.OPERATOR) {
            frames.allowLargeFrames();
            settle();
        } else {
            closeUnlessSettled(STRANGER_SECONDS);
        }
        context.pipeline().addFirst(new IdleStateHandler(SILENCE_SECONDS, PING_SECONDS, 0));
        listener.opened(this);
        handshake.complete(this);
    }

    private void closeUnlessSettled(int seconds) {
        Future<?> deadline = later(seconds, channel::close);
        whenSettled(() -> deadline.cancel(false));
    }

    private Future<?> later(int seconds, Runnable action) {
        try {
            return channel.eventLoop().schedule(action, seconds, TimeUnit.SECONDS);
        } catch (RejectedExecutionException e) {
            // The network is closed, and the link with it.
            return CompletableFuture.completedFuture(false);
        }
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object frame) {
        // A stranger's pings are passed over too: it may be a node whose enrolment is waiting for the store.
        if (closing || peer == null || !(frame instanceof Message message) || message instanceof Message.Ping) {
            return;
        }
        arrived.add(new Frame(message, frames.lastLength()));
        deliver();
    }

    private void deliver() {
        // What a peer said before it hung up still counts.
        while (!arrived.isEmpty() && (held.get() < MAX_HELD_BYTES || !channel.isActive())) {
            Frame frame = arrived.remove();
            if (!closing) {
                bytesInHand = frame.bytes();
                deliver(frame.message());
            }
        }
        channel.config().setAutoRead(arrived.isEmpty());
    }

    private void deliver(Message message) {
        if (Authorization.allows(kind, message.getClass())) {
            listener.received(this, message);
        } else {
            whyClosed = "a " + Text.lower(kind) + " may not send "
                    + message.getClass().getSimpleName();
            refuse(Message.Refused.Cause.FORBIDDEN, whyClosed);
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable error) {
        Throwable cause = error instanceof DecoderException && error.getCause() != null ? error.getCause() : error;
        whyClosed = String.valueOf(cause.getMessage());
        if (cause instanceof TooLongFrameException && peer != null) {
            listener.overflowed(this);
        }
        handshake.completeExceptionally(cause);
        context.close();
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        trusted.complete(false);
        handshake.completeExceptionally(new IOException(whyClosed));
        if (peer != null) {
            deliver();
            listener.closed(this, whyClosed);
        }
    }

    private static String hostOf(@Nullable SocketAddress address) {
        if (address instanceof InetSocketAddress socket) {
            return socket.isUnresolved() ? socket.getHostString() : NetUtil.toAddressString(socket.getAddress());
        }
        return "";
    }
}
