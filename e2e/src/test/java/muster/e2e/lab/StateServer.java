package muster.e2e.lab;

import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/** Terraform's HTTP backend, on loopback. */
public final class StateServer implements AutoCloseable {
    private final HttpServer server;
    private volatile byte[] state = new byte[0];

    public StateServer() throws IOException {
        server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        server.createContext("/", exchange -> {
            try (exchange) {
                if (exchange.getRequestMethod().equals("POST")) {
                    state = exchange.getRequestBody().readAllBytes();
                    exchange.sendResponseHeaders(200, -1);
                } else {
                    byte[] now = state;
                    exchange.sendResponseHeaders(now.length == 0 ? 404 : 200, now.length == 0 ? -1 : now.length);
                    exchange.getResponseBody().write(now);
                }
            }
        });
        server.start();
    }

    public String backend() {
        return "terraform {\n backend \"http\" { address = \"http://127.0.0.1:%d/\" }\n}\n"
                .formatted(server.getAddress().getPort());
    }

    @Override
    public void close() {
        server.stop(0);
    }
}
