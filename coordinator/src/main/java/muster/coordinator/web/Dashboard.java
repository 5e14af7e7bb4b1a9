package muster.coordinator.web;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import java.security.MessageDigest;
import java.security.SecureRandom;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import muster.coordinator.MusterException;
import muster.coordinator.Resources;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.protocol.Endpoint;
import muster.protocol.util.Json;

/** The page behind {@code muster ui}. Every path starts with a random token, so other users and sites cannot read it. */
public final class Dashboard {
    private static final int LOG_LINES = 2_000;
    private static final Map<String, String> ASSETS = Map.of(
            "index.html",
            "text/html",
            "app.css",
            "text/css",
            "app.js",
            "text/javascript",
            "timeline.js",
            "text/javascript",
            "dom.js",
            "text/javascript",
            "detail.js",
            "text/javascript");

    private record LogLine(String step, String text) {}

    /** @param cut how many earlier lines are left out */
    private record Log(List<LogLine> lines, long cut) {}

    private final Service service;
    private final String root;
    private Site.Page status = Site.Page.NOT_FOUND;
    private long freshUntil = System.nanoTime();

    public Dashboard(Service service) {
        byte[] token = new byte[16];
        new SecureRandom().nextBytes(token);
        this.service = service;
        this.root = "/" + HexFormat.of().formatHex(token) + "/";
    }

    public String path() {
        return root;
    }

    public Site serve(int port) {
        return new Site(new Endpoint("127.0.0.1", port), this::page);
    }

    private Site.Page page(HttpExchange exchange) {
        String path = exchange.getRequestURI().getPath();
        String folder = (path + "/").substring(0, Math.min(root.length(), path.length() + 1));
        if (!MessageDigest.isEqual(root.getBytes(UTF_8), folder.getBytes(UTF_8))) {
            return Site.Page.text(403, "open the whole address that `muster ui` printed");
        }
        if (path.length() < root.length()) {
            exchange.getResponseHeaders().set("Location", root);
            return Site.Page.text(308, "it is at " + root);
        }
        String name = path.equals(root) ? "index.html" : path.substring(root.length());
        try {
            if (name.startsWith("logs/")) {
                return logs(name.substring("logs/".length()));
            }
            if (name.equals("alive")) {
                return new Site.Page(200, "application/json", "true");
            }
            String type = ASSETS.get(name);
            return name.equals("status")
                    ? status()
                    : type == null ? Site.Page.NOT_FOUND : new Site.Page(200, type, Resources.text("ui/" + name));
        } catch (MusterException e) {
            return Site.Page.text(502, e.getMessage());
        }
    }

    /** Asking may mean dialling every agent, so however many tabs are open, it happens at most a third of the time. */
    private synchronized Site.Page status() {
        long started = System.nanoTime();
        if (started - freshUntil >= 0) {
            status = new Site.Page(200, "application/json", Json.text(service.status()));
            freshUntil = started + Math.max(TimeUnit.MILLISECONDS.toNanos(500), 3 * (System.nanoTime() - started));
        }
        return status;
    }

    private Site.Page logs(String node) {
        Deque<LogLine> lines = new ArrayDeque<>();
        AtomicLong cut = new AtomicLong();
        service.perform(new Request.Logs(node, "", false), reply -> {
            if (reply instanceof Reply.Lines page) {
                page.lines().forEach(text -> lines.add(new LogLine(page.step(), text)));
            }
            while (lines.size() > LOG_LINES) {
                lines.remove();
                cut.incrementAndGet();
            }
        });
        return new Site.Page(200, "application/json", Json.text(new Log(List.copyOf(lines), cut.get())));
    }
}
