package muster.coordinator.web;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.function.Function;
import muster.coordinator.MusterException;
import muster.protocol.Endpoint;
import muster.protocol.util.Threads;

/** A small HTTP server that answers GET alone. */
public final class Site implements AutoCloseable {
    /** One answer. */
    record Page(int status, String type, String body) {
        static final Page NOT_FOUND = text(404, "not found");

        static Page text(int status, String line) {
            return new Page(status, "text/plain", line + "\n");
        }
    }

    private final HttpServer server;
    private final ExecutorService workers = Threads.pool("http", 8);

    Site(Endpoint address, Function<HttpExchange, Page> pages) {
        // Seconds. Without them, a client that stalls would hold a worker for good.
        System.setProperty("sun.net.httpserver.maxReqTime", "10");
        System.setProperty("sun.net.httpserver.maxRspTime", "180");
        try {
            server = HttpServer.create(new InetSocketAddress(InetAddress.getByName(address.host()), address.port()), 0);
        } catch (IOException e) {
            throw MusterException.usage(
                    "cannot listen on " + address + ": " + e.getMessage() + ". Choose another address");
        }
        server.setExecutor(workers);
        server.createContext("/", exchange -> {
            try (exchange) {
                send(
                        exchange,
                        exchange.getRequestMethod().equals("GET")
                                ? pages.apply(exchange)
                                : Page.text(405, "this is read-only"));
            }
        });
        server.start();
    }

    public int port() {
        return server.getAddress().getPort();
    }

    @Override
    public void close() {
        server.stop(0);
        workers.shutdownNow();
    }

    private static void send(HttpExchange exchange, Page page) throws IOException {
        byte[] body = page.body().getBytes(UTF_8);
        Map.of(
                        "Content-Type",
                        page.type() + "; charset=utf-8",
                        "Cache-Control",
                        "no-store",
                        "Referrer-Policy",
                        "no-referrer",
                        "X-Content-Type-Options",
                        "nosniff",
                        "Content-Security-Policy",
                        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'")
                .forEach(exchange.getResponseHeaders()::set);
        if (exchange.getRequestMethod().equals("HEAD")) {
            exchange.sendResponseHeaders(page.status(), -1);
        } else {
            exchange.sendResponseHeaders(page.status(), body.length);
            exchange.getResponseBody().write(body);
        }
    }
}
