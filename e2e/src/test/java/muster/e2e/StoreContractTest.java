package muster.e2e;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import muster.coordinator.store.RetryingStore;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;
import muster.coordinator.store.consul.ConsulStore;
import muster.coordinator.store.sqlite.SqliteStore;
import muster.e2e.lab.Consul;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Wait;
import muster.protocol.util.Threads;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** What every back end must do, and then what only Consul can get wrong. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class StoreContractTest {
    private final Lab lab = Lab.open();
    private Consul consul;
    private String place;

    static List<String> kinds() {
        return Boolean.getBoolean("muster.fast") ? List.of("sqlite") : List.of("sqlite", "consul");
    }

    @BeforeEach
    void choosePlace() {
        place = UUID.randomUUID().toString();
    }

    @AfterAll
    void close() {
        lab.close();
    }

    @ParameterizedTest
    @Tag("fast")
    @MethodSource("kinds")
    void readsWhatWasCommittedAndRefusesAStaleBatch(String kind) {
        Store writer = locked(open(kind));
        Store reader = open(kind);
        assertThat(reader.list("")).isEmpty();
        assertThat(reader.revision()).isEmpty();
        assertThat(writer.commit(batch("", "1", put("node/a", "one"), put("node/ab", ""), put("nodes", "other"))))
                .isTrue();
        assertThat(writer.commit(batch("", "2", put("node/a", "stale")))).isFalse();
        assertThat(reader.revision()).isEqualTo("1");
        assertThat(reader.get("node/a"))
                .hasValueSatisfying(value -> assertThat(value).asString().isEqualTo("one"));
        assertThat(reader.get("node/ab"))
                .hasValueSatisfying(value -> assertThat(value).isEmpty());
        assertThat(reader.get("node")).isEmpty();
        assertThat(writer.commit(batch("1", "2", new Store.Write("node/a", null), new Store.Write("never", null))))
                .isTrue();
        assertThat(reader.list("node/")).extracting(Store.Entry::key).containsExactly("node/ab");
    }

    @ParameterizedTest
    @Tag("fast")
    @MethodSource("kinds")
    void aBatchOfAnySizeIsSeenWholeOrNotAtAll(String kind) {
        Store writer = locked(open(kind));
        Store reader = open(kind);
        writer.commit(large(0));
        CompletableFuture<Void> writing = CompletableFuture.runAsync(
                () -> IntStream.rangeClosed(1, 4)
                        .forEach(
                                round -> assertThat(writer.commit(large(round))).isTrue()),
                work -> Threads.start("writer", work));
        do {
            assertWhole(reader.list(""));
        } while (!writing.isDone());
        writing.join();
        assertThat(reader.get("big").orElseThrow())
                .isEqualTo(large(4).writes().get(0).value());
    }

    @ParameterizedTest
    @Tag("fast")
    @MethodSource("kinds")
    void oneWriterHoldsTheLockUntilItCloses(String kind) {
        Store first = open(kind);
        Store second = open(kind);
        assertThat(second.holder()).isEmpty();
        locked(first);
        assertThat(second.tryLock("second", () -> {})).isFalse();
        assertThat(second.holder()).hasValue("writer");
        assertThatThrownBy(() -> second.commit(batch("", "1")))
                .isInstanceOfSatisfying(
                        StoreException.class, e -> assertThat(e.kind()).isEqualTo(StoreException.Kind.LOCK_LOST));
        first.close();
        Wait.until("the lock", () -> second.tryLock("second", () -> {}));
        for (String key : List.of("../lock", "a//b", "a?recurse", "a#b", "a b", "a%2f", "/a", "")) {
            assertThatThrownBy(() -> second.commit(batch("", "1", put(key, "x"))))
                    .isInstanceOf(IllegalArgumentException.class);
        }
    }

    @Test
    void aHolderWhoseSessionEndedCannotWrite() {
        Store former = open("consul");
        CompletableFuture<Boolean> lost = new CompletableFuture<>();
        former.tryLock("former", () -> lost.complete(true));
        String lock = consul.call("GET", "/v1/kv/muster/demo/" + place + "/lock", "")
                .ok()
                .out();
        consul.call("PUT", "/v1/session/destroy/" + lock.replaceFirst(".*\"Session\":\"([^\"]+).*\\s*", "$1"), "")
                .ok();
        assertThatThrownBy(() -> former.commit(batch("", "1", put("a", "x")))).hasMessageContaining("session ended");
        Wait.until("the holder to notice", lost::isDone);
        assertThat(open("consul").list("")).isEmpty();
    }

    @Test
    void aDeniedReadIsNeverAnEmptyStore() {
        locked(open("consul")).commit(batch("", "1", put("muster", "label"), put("node/a", "x")));
        String all = Consul.documentedPolicy();
        String deny = "\nkey_prefix \"muster/demo/" + place + "/%s\" { policy = \"deny\" }";
        for (String token : List.of(
                UUID.randomUUID().toString(),
                consul.token("node_prefix \"\" { policy = \"read\" }"),
                consul.token(all + deny.formatted("data/")),
                consul.token(all + deny.formatted("data/node/")))) {
            assertThatThrownBy(() -> openWith("CONSUL_HTTP_TOKEN", token).list(""))
                    .isInstanceOfSatisfying(
                            StoreException.class, e -> assertThat(e.kind()).isEqualTo(StoreException.Kind.PERMANENT))
                    .hasMessageNotContaining(token);
        }
    }

    @Test
    void eachRuleOfTheDocumentedPolicyIsNeeded() {
        List<String> rules = Consul.documentedPolicy()
                .lines()
                .filter(line -> line.contains("policy"))
                .toList();
        assertThat(rules).hasSize(2);
        for (String rule : rules) {
            assertThatThrownBy(() ->
                            openWith("CONSUL_HTTP_TOKEN", consul().token(rule)).tryLock("writer", () -> {}))
                    .hasMessageContaining("denied access");
        }
    }

    @Test
    void consulsOwnVariablesAreHonoured() {
        String token = consul().environment().get("CONSUL_HTTP_TOKEN");
        Map<String, String> environment = consul.environment();
        environment.keySet().removeAll(Set.of("CONSUL_HTTP_TOKEN", "CONSUL_HTTP_SSL", "CONSUL_CACERT"));
        environment.put(
                "CONSUL_HTTP_TOKEN_FILE",
                lab.write("token-file", token + "\r\n").toString());
        environment.put(
                "CONSUL_CAPATH",
                lab.write("authorities/ca.pem", lab.read("consul-agent-ca.pem"))
                        .getParent()
                        .toString());
        environment.put("CONSUL_HTTP_ADDR", "https://" + lab.address("consul") + ":8501");
        assertThat(lab.own(new ConsulStore("consul:///muster/demo/" + place, environment))
                        .list(""))
                .isEmpty();
        assertThatThrownBy(() ->
                        openWith("CONSUL_TLS_SERVER_NAME", "other.example").list(""))
                .hasMessageContaining("TLS failed");
        assertThatThrownBy(() -> openWith("CONSUL_CACERT", "").list("")).hasMessageContaining("TLS failed");
    }

    /** A relay in front of Consul fails one request in six, half of them after Consul has acted on it. */
    @Test
    void throttlingAndUnclearWritesAreRetriedAndTheTokenStaysOutOfTheUrl() throws IOException {
        String token = consul().environment().get("CONSUL_HTTP_TOKEN");
        List<String> seen = new CopyOnWriteArrayList<>();
        Random faults = new Random(7);
        HttpServer relay = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        lab.own(() -> relay.stop(0));
        HttpClient client = HttpClient.newBuilder()
                .proxy(HttpClient.Builder.NO_PROXY)
                .version(HttpClient.Version.HTTP_1_1)
                .build();
        relay.createContext("/", exchange -> {
            try (exchange) {
                seen.add(exchange.getRequestURI().toString());
                int fault = faults.nextInt(24);
                byte[] body = exchange.getRequestBody().readAllBytes();
                if (fault < 2) {
                    exchange.sendResponseHeaders(fault == 0 ? 429 : 503, -1);
                    return;
                }
                HttpResponse<byte[]> answer = client.sendAsync(
                                HttpRequest.newBuilder(URI.create(
                                                "http://" + lab.address("consul") + ":8500" + exchange.getRequestURI()))
                                        .header(
                                                "X-Consul-Token",
                                                exchange.getRequestHeaders().getFirst("X-Consul-Token"))
                                        .method(
                                                exchange.getRequestMethod(),
                                                HttpRequest.BodyPublishers.ofByteArray(body))
                                        .build(),
                                HttpResponse.BodyHandlers.ofByteArray())
                        .join();
                if (fault != 2) {
                    exchange.getResponseHeaders().set("X-Consul-Index", "1");
                    exchange.sendResponseHeaders(fault == 3 ? 500 : answer.statusCode(), 0);
                    exchange.getResponseBody().write(answer.body());
                }
            }
        });
        relay.start();
        List<String> notes = new ArrayList<>();
        Store writer = locked(lab.own(new RetryingStore(
                new ConsulStore(
                        "consul://127.0.0.1:" + relay.getAddress().getPort() + "/muster/demo/" + place,
                        Map.of("CONSUL_HTTP_TOKEN", token)),
                Wait.LIMIT,
                notes::add)));
        for (int round = 0; round < 12; round++) {
            assertThat(writer.commit(batch(
                            round == 0 ? "" : String.valueOf(round - 1),
                            String.valueOf(round),
                            IntStream.range(0, round % 2 == 0 ? 70 : 3)
                                    .mapToObj(key -> put("k" + key, "v"))
                                    .toArray(Store.Write[]::new))))
                    .isTrue();
        }
        assertThat(open("consul").list("")).hasSize(70);
        assertThat(notes).anyMatch(note -> note.contains("retrying"));
        assertThat(seen).noneMatch(url -> url.contains(token));
    }

    private static void assertWhole(List<Store.Entry> entries) {
        assertThat(entries).hasSize(151);
        assertThat(entries.stream()
                        .map(entry -> entry.value()[entry.value().length - 1])
                        .distinct())
                .hasSize(1);
    }

    private static Store.Batch large(int round) {
        String digit = String.valueOf(round);
        return batch(
                round == 0 ? "" : String.valueOf(round - 1),
                digit,
                Stream.concat(
                                Stream.of(put("big", digit.repeat(round % 2 == 0 ? 700_000 : 10))),
                                IntStream.range(0, 150).mapToObj(key -> put("node/n" + key, digit)))
                        .toArray(Store.Write[]::new));
    }

    private Consul consul() {
        consul = consul == null ? new Consul(lab) : consul;
        return consul;
    }

    private Store open(String kind) {
        return kind.equals("sqlite") ? lab.own(new SqliteStore(lab.path(place))) : openWith("CONSUL_HTTP_SSL", "true");
    }

    private Store openWith(String variable, String value) {
        Map<String, String> environment = consul().environment();
        environment.put(variable, value);
        return lab.own(new ConsulStore(consul.store() + "/" + place, environment));
    }

    private static Store locked(Store store) {
        assertThat(store.tryLock("writer", () -> {})).isTrue();
        return store;
    }

    private static Store.Batch batch(String expected, String next, Store.Write... writes) {
        return new Store.Batch(expected, next, List.of(writes));
    }

    private static Store.Write put(String key, String value) {
        return new Store.Write(key, value.getBytes(UTF_8));
    }
}
