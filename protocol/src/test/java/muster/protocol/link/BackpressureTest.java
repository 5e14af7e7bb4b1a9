package muster.protocol.link;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Stream;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Tls;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Test;

class BackpressureTest {
    private static final int MESSAGES = 400;

    /** 20 MB is more than the sockets between the two ends hold. */
    @Test
    void aListenerThatHoldsItsMessagesStopsTheSenderAndLosesNone() throws IOException {
        Credential credential = Credential.generate();
        Tls tls = new Tls(() -> credential, "none");
        BlockingQueue<Link.Hold> held = new LinkedBlockingQueue<>();
        AtomicInteger received = new AtomicInteger();
        try (Network network = new Network(2)) {
            int port = network.listen(
                    new Endpoint("127.0.0.1", 0),
                    tls,
                    1,
                    () -> listener(link -> {
                        received.incrementAndGet();
                        held.add(link.hold(0));
                    }));
            Link sender = network.dial(new Endpoint("127.0.0.1", port), tls, listener(link -> {}))
                    .join();
            for (int count = 0; count < MESSAGES; count++) {
                sender.send(new Message.Refused(Message.Refused.Cause.BUSY, "x".repeat(50_000)));
            }

            Awaitility.await().until(() -> received.get() > 20);
            assertThat(sender.awaitRoom(500)).isFalse();
            assertThat(received).hasValue(21);

            Awaitility.await()
                    .atMost(Duration.ofMinutes(2))
                    .pollInterval(Duration.ofMillis(5))
                    .until(() -> {
                        Stream.generate(held::poll)
                                .takeWhile(Objects::nonNull)
                                .forEach(hold -> hold.release().run());
                        return received.get() == MESSAGES;
                    });
        }
    }

    private static Link.Listener listener(Consumer<Link> onMessage) {
        return new Link.Listener() {
            @Override
            public void opened(Link link) {}

            @Override
            public void received(Link link, Message message) {
                onMessage.accept(link);
            }

            @Override
            public void closed(Link link, String why) {}
        };
    }
}
