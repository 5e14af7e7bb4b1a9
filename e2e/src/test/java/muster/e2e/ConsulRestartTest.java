package muster.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;
import muster.coordinator.store.consul.ConsulStore;
import muster.e2e.lab.Lab;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A real Consul passes through these states in milliseconds as it starts, so a fake holds them still. */
class ConsulRestartTest {
    @RegisterExtension
    final Lab lab = new Lab();

    private final AtomicInteger denials = new AtomicInteger(Integer.MAX_VALUE);
    private volatile String leader = "127.0.0.1:8300";
    private volatile boolean down;
    private Store store;

    @BeforeEach
    void startFake() throws IOException {
        HttpServer consul = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        lab.own(() -> consul.stop(0));
        consul.createContext("/", this::answer);
        consul.start();
        store = lab.own(
                new ConsulStore("consul://127.0.0.1:" + consul.getAddress().getPort() + "/muster/demo", Map.of()));
    }

    @Test
    void aNewLeaderIsGivenTimeToLearnTheToken() {
        denials.set(2);
        assertThat(store.holder()).isEmpty();
    }

    @Test
    void aDenialIsRetriedAfterAnElection() {
        leader = "";
        assertRetried("denied access");
        leader = "127.0.0.1:8300";
        assertRetried("denied access");
    }

    @Test
    void aDenialIsRetriedAfterAnOutage() {
        down = true;
        assertRetried("");
        down = false;
        assertRetried("denied access");
    }

    private void assertRetried(String words) {
        assertThatThrownBy(store::holder)
                .hasMessageContaining(words)
                .isInstanceOfSatisfying(
                        StoreException.class, e -> assertThat(e.kind()).isEqualTo(StoreException.Kind.TRANSIENT));
    }

    private void answer(HttpExchange exchange) throws IOException {
        try (exchange) {
            if (down) {
                return;
            }
            if (exchange.getRequestURI().getPath().equals("/v1/status/leader")) {
                reply(exchange, 200, '"' + leader + '"');
            } else if (denials.getAndDecrement() > 0) {
                reply(exchange, 403, "ACL not found");
            } else {
                exchange.getResponseHeaders().set("X-Consul-Index", "1");
                reply(exchange, 404, "");
            }
        }
    }

    private static void reply(HttpExchange exchange, int status, String body) throws IOException {
        exchange.sendResponseHeaders(status, 0);
        exchange.getResponseBody().write(body.getBytes(UTF_8));
    }
}
