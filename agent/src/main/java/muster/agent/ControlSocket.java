package muster.agent;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.stream.Stream;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;

/** How {@code muster-agent leave} and {@code status} reach the running agent: one line in, text out. */
final class ControlSocket {
    /** On the wire, its name in lower case and nothing else. */
    enum Request {
        STATUS(5_000),
        // The longest `leave_timeout`, and a minute.
        LEAVE(1_860_000),
        REJOIN(1_860_000);

        private final long answerMillis;

        Request(long answerMillis) {
            this.answerMillis = answerMillis;
        }
    }

    private static final long REQUEST_MILLIS = 5_000;
    private static final int MOST_CLIENTS = 16;

    private ControlSocket() {}

    static void serve(Path state, Function<Request, String> handler) throws IOException {
        Files.deleteIfExists(pathIn(state));
        ServerSocketChannel server =
                ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(UnixDomainSocketAddress.of(pathIn(state)));
        Files.setPosixFilePermissions(pathIn(state), PosixFilePermissions.fromString("rw-------"));
        Semaphore places = new Semaphore(MOST_CLIENTS);
        Threads.start("control", () -> {
            while (server.isOpen()) {
                try {
                    SocketChannel client = server.accept();
                    places.acquireUninterruptibly();
                    Threads.start("control-client", () -> {
                        try {
                            answer(client, handler);
                        } finally {
                            places.release();
                        }
                    });
                } catch (IOException e) {
                    Threads.sleep(100);
                }
            }
        });
    }

    static String ask(Path state, Request request) throws IOException {
        try (SocketChannel channel = SocketChannel.open(UnixDomainSocketAddress.of(pathIn(state)))) {
            channel.write(UTF_8.encode(Text.lower(request)));
            channel.shutdownOutput();
            return read(channel, 1 << 20, request.answerMillis);
        }
    }

    private static void answer(SocketChannel client, Function<Request, String> handler) {
        try (client) {
            String said = read(client, 64, REQUEST_MILLIS);
            client.write(UTF_8.encode(Stream.of(Request.values())
                    .filter(request -> Text.lower(request).equals(said))
                    .findFirst()
                    .map(handler)
                    .orElse("not a request; use muster-agent")));
        } catch (IOException ignored) {
            // It went away, or said nothing in time.
        }
    }

    /** To the end of the stream. The channel no longer blocks afterwards, so neither does a reply to it. */
    private static String read(SocketChannel channel, int mostBytes, long millis) throws IOException {
        long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(millis);
        ByteBuffer text = ByteBuffer.allocate(mostBytes);
        try (Selector selector = Selector.open()) {
            channel.configureBlocking(false).register(selector, SelectionKey.OP_READ);
            while (text.hasRemaining() && channel.read(text) >= 0) {
                long left = TimeUnit.NANOSECONDS.toMillis(deadline - System.nanoTime());
                if (left <= 0) {
                    throw new IOException("the running agent did not answer within " + Durations.format(millis));
                }
                selector.select(left);
                selector.selectedKeys().clear();
            }
        }
        return UTF_8.decode(text.flip()).toString();
    }

    private static Path pathIn(Path state) {
        return state.resolve("control");
    }
}
