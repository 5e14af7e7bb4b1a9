package muster.protocol.link;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.TooLongFrameException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import muster.protocol.Message;
import muster.protocol.util.Json;

/** A frame is a four-byte big-endian length and that many bytes of JSON. */
public final class FrameCodec extends ByteToMessageDecoder {
    public static final int MAX_BYTES = 32 << 20;
    public static final int STRANGER_MAX_BYTES = 64 << 10;

    /** After its hello. The largest that a released agent sends is 1 MiB of empty lines. */
    public static final int NODE_MAX_BYTES = 8 << 20;

    private volatile int limit = STRANGER_MAX_BYTES;
    private int lastLength;

    public static ByteBuf encode(Message message) {
        byte[] json = Json.bytes(message);
        return Unpooled.wrappedBuffer(ByteBuffer.allocate(4 + json.length)
                .putInt(json.length)
                .put(json)
                .array());
    }

    /** For a peer that holds the cluster's key. */
    public void allowLargeFrames() {
        limitTo(MAX_BYTES);
    }

    void limitTo(int bytes) {
        limit = bytes;
    }

    /** The length of the frame that is being handed on. */
    int lastLength() {
        return lastLength;
    }

    @Override
    protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) throws IOException {
        if (in.readableBytes() < 4) {
            return;
        }
        long length = in.getUnsignedInt(in.readerIndex());
        if (length > limit) {
            in.skipBytes(in.readableBytes());
            throw new TooLongFrameException("a frame of " + length + " bytes is over the limit of " + limit);
        }
        if (in.readableBytes() >= 4 + length) {
            byte[] json = new byte[(int) length];
            in.skipBytes(4).readBytes(json);
            lastLength = json.length;
            out.add(Json.readBounded(json, Message.class));
        }
    }
}
