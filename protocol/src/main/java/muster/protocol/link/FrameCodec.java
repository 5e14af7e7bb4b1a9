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
import muster.protocol.util.Pieces;
import org.jspecify.annotations.Nullable;

/**
 * A frame is a four-byte big-endian length and that many bytes of JSON. Between ends that have agreed on it, a length with its top
 * bit set is followed by a second length, the JSON, and that many bytes of a file as they are.
 */
public final class FrameCodec extends ByteToMessageDecoder {
    public static final int MAX_BYTES = 32 << 20;
    public static final int STRANGER_MAX_BYTES = 64 << 10;

    /** After its hello. The largest that an agent sends is the answer to a probe, with its escapes. */
    public static final int NODE_MAX_BYTES = 8 << 20;

    private static final int HAS_PIECE = 1 << 31;

    /** A message whose piece is still arriving. */
    private record Unfinished(Message.Carrier message, ByteBuffer piece) {}

    private volatile int limit = STRANGER_MAX_BYTES;
    private volatile boolean rawPieces;
    private @Nullable Unfinished unfinished;
    private int lastLength;

    public static ByteBuf encode(Message message) {
        byte[] json = Json.bytes(message);
        return Unpooled.wrappedBuffer(ByteBuffer.allocate(4 + json.length)
                .putInt(json.length)
                .put(json)
                .array());
    }

    /** In the form that the peer reads. A piece is not copied. */
    ByteBuf encodeForPeer(Message message) {
        if (!(rawPieces && message instanceof Message.Carrier carrier)
                || carrier.piece().length == 0
                || carrier.piece().length > Pieces.BYTES) {
            return encode(message);
        }
        byte[] json = Json.bytes(carrier.carrying(new byte[0]));
        byte[] head = ByteBuffer.allocate(8 + json.length)
                .putInt(HAS_PIECE | json.length)
                .putInt(carrier.piece().length)
                .put(json)
                .array();
        return Unpooled.wrappedBuffer(head, carrier.piece());
    }

    /** For a peer that holds the cluster's key. */
    public void allowLargeFrames() {
        limitTo(MAX_BYTES);
    }

    void limitTo(int bytes) {
        limit = bytes;
    }

    void useRawPieces() {
        rawPieces = true;
    }

    /** The length of the frame that is being handed on. */
    int lastLength() {
        return lastLength;
    }

    @Override
    protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) throws IOException {
        if (unfinished != null) {
            fill(unfinished, in, out);
        } else if (in.readableBytes() >= 4 && rawPieces && (in.getInt(in.readerIndex()) & HAS_PIECE) != 0) {
            begin(in);
        } else if (in.readableBytes() >= 4) {
            long length = in.getUnsignedInt(in.readerIndex());
            require(length, limit, in);
            if (in.readableBytes() >= 4 + length) {
                lastLength = (int) length;
                out.add(read(in.skipBytes(4), lastLength));
            }
        }
    }

    private void begin(ByteBuf in) throws IOException {
        if (in.readableBytes() < 8) {
            return;
        }
        int jsonLength = in.getInt(in.readerIndex()) & ~HAS_PIECE;
        long pieceLength = in.getUnsignedInt(in.readerIndex() + 4);
        require(pieceLength, Pieces.BYTES, in);
        require(jsonLength + pieceLength, limit, in);
        if (in.readableBytes() >= 8 + jsonLength) {
            if (pieceLength == 0 || !(read(in.skipBytes(8), jsonLength) instanceof Message.Carrier carrier)) {
                in.skipBytes(in.readableBytes());
                throw new IOException("a frame has a piece of a file where there can be none");
            }
            lastLength = jsonLength + (int) pieceLength;
            unfinished = new Unfinished(carrier, ByteBuffer.wrap(Pieces.take((int) pieceLength)));
        }
    }

    /** As it comes, so that the network's buffers stay small. */
    private void fill(Unfinished arriving, ByteBuf in, List<Object> out) {
        ByteBuffer piece = arriving.piece();
        in.readBytes(piece.limit(Math.min(piece.capacity(), piece.position() + in.readableBytes())));
        if (piece.position() == piece.capacity()) {
            unfinished = null;
            out.add(arriving.message().carrying(arrayOf(piece)));
        }
    }

    @SuppressWarnings("ByteBufferBackingArray")
    private static byte[] arrayOf(ByteBuffer wrapped) {
        return wrapped.array();
    }

    private static Message read(ByteBuf in, int length) throws IOException {
        byte[] json = new byte[length];
        in.readBytes(json);
        return Json.readBounded(json, Message.class);
    }

    private static void require(long length, int most, ByteBuf in) {
        if (length > most) {
            in.skipBytes(in.readableBytes());
            throw new TooLongFrameException("a frame of " + length + " bytes is over the limit of " + most);
        }
    }
}
