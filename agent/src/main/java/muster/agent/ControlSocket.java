package muster.agent;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.function.UnaryOperator;
import muster.protocol.util.Threads;

/** How {@code muster-agent leave} and {@code status} reach the running agent: one line in, text out. */
final class ControlSocket {
    private ControlSocket() {}

    static void serve(Path state, UnaryOperator<String> handler) throws IOException {
        Files.deleteIfExists(pathIn(state));
        ServerSocketChannel server =
                ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(UnixDomainSocketAddress.of(pathIn(state)));
        Files.setPosixFilePermissions(pathIn(state), PosixFilePermissions.fromString("rw-------"));
        Threads.start("control", () -> {
            while (server.isOpen()) {
                try (SocketChannel client = server.accept()) {
                    String request = new String(Channels.newInputStream(client).readNBytes(64), UTF_8);
                    Channels.newOutputStream(client)
                            .write(handler.apply(request).getBytes(UTF_8));
                } catch (IOException e) {
                    Threads.sleep(100);
                }
            }
        });
    }

    static String ask(Path state, String request) throws IOException {
        try (SocketChannel channel = SocketChannel.open(UnixDomainSocketAddress.of(pathIn(state)))) {
            channel.write(ByteBuffer.wrap(request.getBytes(UTF_8)));
            channel.shutdownOutput();
            return new String(Channels.newInputStream(channel).readAllBytes(), UTF_8);
        }
    }

    private static Path pathIn(Path state) {
        return state.resolve("control");
    }
}
