package muster.protocol.link;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.TooLongFrameException;
import java.util.List;
import java.util.Map;
import java.util.Random;
import muster.protocol.Message;
import muster.protocol.util.Json;
import muster.protocol.util.Pieces;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.assertj.core.api.Assertions;

class FrameCodecTest {
    private static final Message.FileRequest PUT =
            new Message.FileRequest(2, "step", Message.FileRequest.Verb.PUT, "", 0, 0, "");

    @Property(seed = "1", tries = 300)
    void messagesArriveWholeHoweverTheBytesAreCut(@ForAll List<String> texts, @ForAll long seed) {
        List<Message> sent = texts.stream().<Message>map(Message.Answer::new).toList();
        ByteBuf stream =
                Unpooled.wrappedBuffer(sent.stream().map(FrameCodec::encode).toArray(ByteBuf[]::new));
        EmbeddedChannel channel = new EmbeddedChannel(new FrameCodec());
        Random random = new Random(seed);
        while (stream.isReadable()) {
            channel.writeInbound(stream.readRetainedSlice(1 + random.nextInt(Math.min(64, stream.readableBytes()))));
        }
        assertThat(channel.inboundMessages()).containsExactlyElementsOf(sent);
    }

    @Property(seed = "3", tries = 100)
    void piecesArriveWholeInEitherFormHoweverTheBytesAreCut(@ForAll long seed, @ForAll boolean raw) {
        Random random = new Random(seed);
        FrameCodec codec = new FrameCodec();
        codec.allowLargeFrames();
        if (raw) {
            codec.useRawPieces();
        }
        EmbeddedChannel channel = new EmbeddedChannel(codec);
        for (int size : new int[] {0, 1, random.nextInt(Pieces.BYTES), Pieces.BYTES}) {
            byte[] piece = new byte[size];
            random.nextBytes(piece);
            ByteBuf stream = Unpooled.wrappedBuffer(
                    codec.encodeForPeer(new Message.FileReply(1, List.of(), piece, null)),
                    codec.encodeForPeer(PUT.carrying(piece)));
            assertThat(stream.readableBytes() < 2 * size + 300).isEqualTo(raw || size < 100);
            while (stream.isReadable()) {
                int most = Math.min(random.nextBoolean() ? 8 : 40_000, stream.readableBytes());
                channel.writeInbound(stream.readRetainedSlice(1 + random.nextInt(most)));
            }
            assertThat(channel.<Message.FileReply>readInbound().data()).isEqualTo(piece);
            Message.FileRequest put = channel.readInbound();
            assertThat(put.piece()).isEqualTo(piece);
        }
    }

    @Example
    void aPieceIsRefusedIfItIsTooLargeOrOutOfPlace() {
        byte[] ping = Json.bytes(new Message.Ping());
        Map.of(
                        Pieces.BYTES + 1,
                        "over the limit",
                        -1,
                        "over the limit",
                        64 << 10,
                        "over the limit",
                        1,
                        "there can be none")
                .forEach((length, error) -> {
                    FrameCodec codec = new FrameCodec();
                    codec.useRawPieces();
                    ByteBuf frame =
                            Unpooled.copyInt(1 << 31 | ping.length, length).capacity(100);
                    Assertions.assertThatThrownBy(() -> new EmbeddedChannel(codec).writeInbound(frame.writeBytes(ping)))
                            .hasMessageContaining(error);
                });
    }

    @Property(seed = "2", tries = 300)
    void aLengthPastTheLimitIsRefusedBeforeItsBody(@ForAll int length, @ForAll boolean trusted) {
        FrameCodec codec = new FrameCodec();
        if (trusted) {
            codec.allowLargeFrames();
        }
        Throwable error =
                Assertions.catchThrowable(() -> new EmbeddedChannel(codec).writeInbound(Unpooled.copyInt(length)));
        assertThat(error instanceof TooLongFrameException)
                .isEqualTo(Integer.toUnsignedLong(length) > (trusted ? 32 << 20 : 64 << 10));
    }
}
