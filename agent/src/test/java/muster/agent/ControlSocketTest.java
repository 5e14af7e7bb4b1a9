package muster.agent;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ControlSocketTest {
    @TempDir
    Path state;

    @Test
    void onlyAnExactRequestIsHandledAndASilentClientHoldsUpNobody() throws IOException {
        List<ControlSocket.Request> handled = new CopyOnWriteArrayList<>();
        ControlSocket.serve(state, request -> {
            handled.add(request);
            return "done";
        });
        UnixDomainSocketAddress address = UnixDomainSocketAddress.of(state.resolve("control"));
        for (String said : List.of("", "LEAVE", "leave\n", "leaves")) {
            try (SocketChannel client = SocketChannel.open(address)) {
                client.write(UTF_8.encode(said));
                assertThat(Channels.newInputStream(client.shutdownOutput()))
                        .hasContent("not a request; use muster-agent");
            }
        }
        try (SocketChannel silent = SocketChannel.open(address)) {
            assertThat(ControlSocket.ask(state, ControlSocket.Request.LEAVE)).isEqualTo("done");
            assertThat(silent.isConnected()).isTrue();
        }
        assertThat(handled).containsExactly(ControlSocket.Request.LEAVE);
    }
}
