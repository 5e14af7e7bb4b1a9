package muster.coordinator.runtime;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import muster.coordinator.model.Effect;
import muster.coordinator.model.LocalPath;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.MasterKey;
import muster.protocol.Message;
import muster.protocol.Message.FileRequest.Verb;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.tls.Peer;
import muster.protocol.util.Digests;
import muster.protocol.util.Pieces;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FileServerTest {
    private record Sent(Message.FileReply reply, Runnable gone) {}

    /** A reply leaves it only when the test says so. */
    private record SlowLink(BlockingQueue<Sent> sent, AtomicLong held) implements Link {
        SlowLink() {
            this(new LinkedBlockingQueue<>(), new AtomicLong());
        }

        Sent next() throws InterruptedException {
            return sent.poll(1, TimeUnit.MINUTES);
        }

        @Override
        public void send(Message message, Runnable gone) {
            sent.add(new Sent((Message.FileReply) message, gone));
        }

        @Override
        public void send(Message message) {
            send(message, () -> {});
        }

        @Override
        public Hold hold(long answerBytes) {
            held.addAndGet(answerBytes);
            return new Hold(answerBytes, () -> held.addAndGet(-answerBytes));
        }

        @Override
        public Peer peer() {
            throw new IllegalStateException("nobody asks who it is");
        }

        @Override
        public String localKey() {
            return "";
        }

        @Override
        public String localAddress() {
            return "";
        }

        @Override
        public String remoteAddress() {
            return "";
        }

        @Override
        public boolean awaitRoom(long millis) {
            return true;
        }

        @Override
        public boolean isOpen() {
            return true;
        }

        @Override
        public void trustAsNode() {}

        @Override
        public void close() {}
    }

    @TempDir
    Path folder;

    private FileServer server;

    @BeforeEach
    void start() {
        ClusterKeys keys = ClusterKeys.derive(MasterKey.parse(MasterKey.generate(), "key"), "lab");
        server = new FileServer(
                new ProjectFiles(new Settings(keys, folder, Map.of(), "", null, null)),
                new LocalFiles(),
                warning -> {},
                event -> {});
    }

    @AfterEach
    void stop() {
        server.close();
    }

    /** A link that had stopped reading would miss the agent's pings, and be taken for dead. */
    @Test
    void aWholeWindowOfRequestsKeepsASlowLinkReadingAndLittleInMemory() throws Exception {
        Files.write(folder.resolve("file"), new byte[8 * Pieces.BYTES]);
        SlowLink link = offer(1, Task.Kind.RECEIVE);

        for (int piece = 0; piece < 8; piece++) {
            server.serve(1, link, request(piece, Verb.GET, (long) piece * Pieces.BYTES, Pieces.BYTES, ""));
        }

        assertThat(link.held()).hasValueLessThan(1 << 20);
        for (int piece = 0; piece < 8; piece++) {
            Sent sent = link.next();
            assertThat(sent.reply().request()).isEqualTo(piece);
            assertThat(sent.reply().data()).hasSize(Pieces.BYTES);
            assertThat(link.sent()).hasSizeLessThan(3);
            sent.gone().run();
        }
    }

    @Test
    void aFetchThatIsFinishedAgainOnANewLinkSucceedsOnBoth() throws Exception {
        byte[] piece = new byte[Pieces.BYTES];
        SlowLink first = offer(1, Task.Kind.SEND);
        for (int number = 0; number < 16; number++) {
            server.serve(
                    1,
                    first,
                    request(number, Verb.PUT, (long) number * Pieces.BYTES, 0, "")
                            .carrying(piece.clone()));
            first.next().gone().run();
        }
        Message.FileRequest finish =
                request(16, Verb.FINISH, 16L * Pieces.BYTES, 0, Digests.hex(new byte[16 * Pieces.BYTES]));

        server.serve(1, first, finish);
        SlowLink second = offer(2, Task.Kind.SEND);
        server.serve(2, second, finish);

        assertThat(first.next().reply().error()).isNull();
        assertThat(second.next().reply().error()).isNull();
        try (Stream<Path> files = Files.list(folder)) {
            assertThat(files).containsExactly(folder.resolve("file"));
        }
        assertThat(folder.resolve("file")).hasSize(16L * Pieces.BYTES);
    }

    private SlowLink offer(long session, Task.Kind kind) {
        Task task = Task.plain("step", Task.Scope.OWN, new Task.Action(kind, "", List.of(), "", 0, null), Map.of(), 1);
        server.offer(
                new Effect.Run(session, "n", "n", task, new LocalPath("file", LocalPath.Steering.PLAN), "", List.of()));
        return new SlowLink();
    }

    private static Message.FileRequest request(long number, Verb verb, long offset, int length, String data) {
        return new Message.FileRequest(number, "step", verb, "", offset, length, data);
    }
}
