package muster.coordinator.link;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelProgressiveFuture;
import io.netty.channel.ChannelProgressiveFutureListener;
import io.netty.channel.DefaultFileRegion;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.LineBasedFrameDecoder;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import muster.coordinator.boot.AgentArchive;
import muster.coordinator.boot.Greeting;
import muster.coordinator.boot.NodeScripts;
import org.jspecify.annotations.Nullable;

/** One connection with a bootstrap: its greeting and, if the courier says so, a signed script and the archive. */
@SuppressWarnings("FutureReturnValueIgnored")
final class Consignment extends SimpleChannelInboundHandler<ByteBuf> {
    /** Hears how it goes, on the connection's thread. Exactly one of the ends is heard, unless it was closed first. */
    interface Listener {
        void greeted(Greeting greeting, Consignment consignment);

        void sending(int percent);

        void delivered();

        /** @param sent the archive was sent in vain */
        void failed(String why, boolean sent);

        /** Trying again may help. */
        void broken(String why);

        void noGreeting();
    }

    private static final Duration GREETING = Duration.ofSeconds(10);
    private static final Duration CHECKING = Duration.ofSeconds(15);
    /** For unpacking and starting, on a slow machine. */
    private static final Duration INSTALLING = Duration.ofMinutes(5);

    private static final Duration WHOLE = Duration.ofMinutes(30);
    private static final long PROGRESS_SECONDS = 5;

    private final Channel channel;
    private final Listener listener;
    private final long begun = System.nanoTime();
    private long deadline = begun + GREETING.toNanos();
    private @Nullable AgentArchive archive;
    private boolean greeted;
    private boolean sending;
    private boolean over;
    private long sent;

    private Consignment(Channel channel, Listener listener) {
        this.channel = channel;
        this.listener = listener;
    }

    static void attach(Channel channel, Listener listener) {
        Consignment consignment = new Consignment(channel, listener);
        channel.pipeline().addLast(new LineBasedFrameDecoder(Greeting.MAX_BYTES, true, true), consignment);
        Future<?> watch = channel.eventLoop()
                .scheduleWithFixedDelay(consignment::watch, PROGRESS_SECONDS, PROGRESS_SECONDS, TimeUnit.SECONDS);
        channel.closeFuture().addListener(closed -> watch.cancel(false));
    }

    Executor thread() {
        return channel.eventLoop();
    }

    void offer(byte[] answer, AgentArchive offered) {
        archive = offered;
        allow(CHECKING);
        channel.writeAndFlush(Unpooled.wrappedBuffer(answer));
    }

    /** An answer with no signature, which the machine then reports in its own journal. */
    void refuse() {
        channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[Greeting.ANSWER_BYTES]));
        close();
    }

    void close() {
        end(() -> {});
    }

    @Override
    protected void channelRead0(ChannelHandlerContext context, ByteBuf frame) {
        String line = frame.toString(StandardCharsets.ISO_8859_1);
        if (over) {
            return;
        }
        if (greeted) {
            NodeScripts.Word.parse(line).ifPresent(this::hear);
        } else {
            greeted = true;
            Greeting.parse(line)
                    .ifPresentOrElse(greeting -> listener.greeted(greeting, this), () -> end(listener::noGreeting));
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        cutOff(archive != null && !sending ? "it closed the connection" : "the transfer was cut off");
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable error) {
        cutOff("the transfer was cut off");
    }

    private void hear(NodeScripts.Word word) {
        AgentArchive offered = archive;
        if (offered == null) {
            return;
        }
        switch (word.kind()) {
            case SEND -> send(offered);
            case DONE -> end(listener::delivered);
            case FAILED -> end(() -> listener.failed(word.text(), sending));
            default -> cutOff(word.text());
        }
    }

    private void send(AgentArchive offered) {
        if (sending) {
            return;
        }
        sending = true;
        listener.sending(0);
        allow(NodeScripts.STALL);
        channel.writeAndFlush(
                new DefaultFileRegion(offered.file().toFile(), 0, offered.size()),
                channel.newProgressivePromise().addListener(new ChannelProgressiveFutureListener() {
                    @Override
                    public void operationProgressed(ChannelProgressiveFuture future, long progress, long total) {
                        sent = progress;
                        allow(progress < total ? NodeScripts.STALL : INSTALLING);
                    }

                    @Override
                    public void operationComplete(ChannelProgressiveFuture future) {
                        if (!future.isSuccess()) {
                            cutOff("the transfer was cut off");
                        }
                    }
                }));
    }

    private void watch() {
        AgentArchive offered = archive;
        if (System.nanoTime() - deadline >= 0 || System.nanoTime() - begun > WHOLE.toNanos()) {
            cutOff("the transfer stalled");
        } else if (sending && offered != null && !over) {
            listener.sending((int) (sent * 100 / Math.max(1, offered.size())));
        }
    }

    private void allow(Duration time) {
        deadline = System.nanoTime() + time.toNanos();
    }

    private void cutOff(String why) {
        end(greeted ? () -> listener.broken(why) : listener::noGreeting);
    }

    private void end(Runnable tell) {
        if (!over) {
            over = true;
            tell.run();
            channel.close();
        }
    }
}
