package muster.protocol.link;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.EventLoopGroup;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;

/**
 * Waits for a new connection's first bytes, on a thread that does nothing else, and moves it to the threads that will serve it.
 * Operators have their own, so that a rush of nodes does not hold them up. Saying that one is an operator gives no right but that queue.
 */
@SuppressWarnings("FutureReturnValueIgnored")
final class Door extends ChannelInboundHandlerAdapter {
    private static final String OPERATORS_NAME = "operator.muster.invalid";

    /** @param setUp is called once the connection is on one of the threads */
    record Lane(EventLoopGroup threads, Consumer<Channel> setUp) {}

    private final Lane operators;
    private final Lane others;
    private final Future<?> deadline;

    Door(Channel channel, Lane operators, Lane others, int patienceMillis) {
        this.operators = operators;
        this.others = others;
        deadline = channel.eventLoop().schedule(() -> channel.close(), patienceMillis, TimeUnit.MILLISECONDS);
    }

    /** As the server's name in its first message. */
    static void announceOperator(SSLEngine engine) {
        SSLParameters parameters = engine.getSSLParameters();
        parameters.setServerNames(List.of(new SNIHostName(OPERATORS_NAME)));
        engine.setSSLParameters(parameters);
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
        deadline.cancel(false);
        ByteBuf read = (ByteBuf) message;
        // On the heap, since it is dropped if the threads have been stopped.
        ByteBuf first = Unpooled.wrappedBuffer(ByteBufUtil.getBytes(read));
        read.release();
        Lane lane =
                ByteBufUtil.indexOf(Unpooled.copiedBuffer(OPERATORS_NAME, US_ASCII), first) >= 0 ? operators : others;
        Channel channel = context.channel();
        channel.config().setAutoRead(false);
        context.pipeline().remove(this);
        channel.deregister().addListener(left -> {
            if (channel.isOpen()) {
                lane.threads().register(channel).addListener(moved -> enter(channel, lane, first, moved.isSuccess()));
            }
        });
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        deadline.cancel(false);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable error) {
        context.close();
    }

    private static void enter(Channel channel, Lane lane, ByteBuf first, boolean moved) {
        if (moved && channel.isActive()) {
            lane.setUp().accept(channel);
            channel.config().setAutoRead(true);
            channel.pipeline().fireChannelRead(first).fireChannelReadComplete();
        }
    }
}
