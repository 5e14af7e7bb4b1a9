package muster.protocol.link;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;

/** Tells TLS from the plain greeting of a machine that has no agent yet, and both from silence. */
final class FirstByte extends ChannelInboundHandlerAdapter {
    private static final byte GREETING = 'm';

    private final Runnable onGreeting;
    private volatile boolean silent;

    /** @param onGreeting runs before the byte is passed on, and may change the pipeline */
    FirstByte(Runnable onGreeting) {
        this.onGreeting = onGreeting;
    }

    /** The connection was made, and nothing has come over it. */
    boolean isSilent() {
        return silent;
    }

    @Override
    public void channelActive(ChannelHandlerContext context) {
        silent = true;
        context.fireChannelActive();
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
        if (message instanceof ByteBuf bytes && bytes.isReadable()) {
            silent = false;
            if (bytes.getByte(bytes.readerIndex()) == GREETING) {
                onGreeting.run();
            }
            context.fireChannelRead(message);
            context.pipeline().remove(this);
        } else {
            context.fireChannelRead(message);
        }
    }
}
