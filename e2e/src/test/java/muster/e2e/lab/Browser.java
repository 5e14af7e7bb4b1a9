package muster.e2e.lab;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.WebSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import muster.protocol.util.Json;

/** Headless Chromium, driven over its DevTools socket. It can resolve no name, so it reaches loopback alone. */
public final class Browser implements WebSocket.Listener {
    private final Map<Integer, CompletableFuture<JsonNode>> calls = new ConcurrentHashMap<>();
    private final StringBuilder partial = new StringBuilder();
    private final WebSocket socket;
    private final String session;

    public Browser(Lab lab) {
        Needs.programs("chromium");
        List<String> command = new ArrayList<>(List.of(
                "chromium",
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--no-proxy-server",
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                "--remote-debugging-port=0",
                "--user-data-dir=" + lab.path("browser"),
                "about:blank"));
        if (System.getProperty("user.name").equals("root")) {
            command.add(1, "--no-sandbox");
        }
        String address = lab.exec("", command.toArray(String[]::new)).awaitAfter("DevTools listening on ");
        socket = HttpClient.newBuilder()
                .proxy(HttpClient.Builder.NO_PROXY)
                .build()
                .newWebSocketBuilder()
                .buildAsync(URI.create(address), this)
                .join();
        lab.own(socket::abort);
        String target = send(Map.of(), "Target.createTarget", Map.of("url", "about:blank"))
                .get("targetId")
                .asText();
        session = send(Map.of(), "Target.attachToTarget", Map.of("targetId", target, "flatten", true))
                .get("sessionId")
                .asText();
    }

    public JsonNode call(String method, Map<String, ?> parameters) {
        return send(Map.of("sessionId", session), method, parameters);
    }

    public String evaluate(String expression) {
        return call(
                        "Runtime.evaluate",
                        Map.of(
                                "expression",
                                "(async () => String(await (" + expression + ")))()",
                                "awaitPromise",
                                true))
                .at("/result/value")
                .asText();
    }

    public String awaitText(String selector, String text) {
        return Wait.value(
                selector,
                () -> evaluate("document.querySelector('" + selector + "')?.textContent"),
                found -> found.contains(text));
    }

    public void press(String key) {
        call(
                "Input.dispatchKeyEvent",
                Map.of(
                        "type",
                        "keyDown",
                        "key",
                        key,
                        "text",
                        key.equals("Enter") ? "\r" : key.length() == 1 ? key : ""));
        call("Input.dispatchKeyEvent", Map.of("type", "keyUp", "key", key));
    }

    public void screenshot(Path file) throws IOException {
        Files.write(
                file,
                Base64.getDecoder()
                        .decode(call("Page.captureScreenshot", Map.of())
                                .get("data")
                                .asText()));
    }

    @Override
    public CompletionStage<?> onText(WebSocket from, CharSequence data, boolean last) {
        partial.append(data);
        if (last) {
            try {
                JsonNode message = Trees.parse(partial.toString());
                Optional.ofNullable(calls.get(message.path("id").asInt(-1))).ifPresent(call -> call.complete(message));
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            partial.setLength(0);
        }
        from.request(1);
        return null;
    }

    private JsonNode send(Map<String, String> address, String method, Map<String, ?> parameters) {
        int id = calls.size();
        calls.put(id, new CompletableFuture<>());
        Map<String, Object> message = new HashMap<>(address);
        message.putAll(Map.of("id", id, "method", method, "params", parameters));
        socket.sendText(Json.text(message), true).join();
        JsonNode answer = calls.get(id)
                .orTimeout(Wait.LIMIT.toSeconds(), TimeUnit.SECONDS)
                .join();
        assertThat(answer.get("error")).as(method).isNull();
        return answer.get("result");
    }
}
