package muster.protocol.link;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.TooLongFrameException;
import java.util.List;
import java.util.Random;
import muster.protocol.Message;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.assertj.core.api.Assertions;

class FrameCodecTest {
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
