package muster.coordinator.store.consul;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import com.ecwid.consul.UrlParameters;
import com.ecwid.consul.transport.HttpResponse;
import com.ecwid.consul.transport.TransportException;
import com.ecwid.consul.v1.ConsulRawClient;
import com.google.gson.FieldNamingPolicy;
import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonParseException;
import com.google.gson.annotations.SerializedName;
import java.io.IOException;
import java.net.UnknownHostException;
import java.security.GeneralSecurityException;
import java.util.Base64;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;
import javax.net.ssl.SSLPeerUnverifiedException;
import muster.coordinator.store.StoreException;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import org.apache.http.HttpRequest;
import org.apache.http.client.config.RequestConfig;
import org.apache.http.impl.client.CloseableHttpClient;
import org.apache.http.impl.client.HttpClientBuilder;
import org.apache.http.protocol.HttpContext;
import org.jspecify.annotations.Nullable;

/** The calls that the store makes, one attempt each. The client's own methods would put the token in the URL. */
final class ConsulApi implements AutoCloseable {
    static final int SESSION_TTL_SECONDS = 10;

    /** An operation of a transaction, or a key as Consul returns it. The value is base64. */
    record Pair(
            @Nullable String verb,
            String key,
            @Nullable String value,
            long index,
            @Nullable Long modifyIndex,
            @Nullable String session) {
        static Pair of(String verb, String key) {
            return new Pair(verb, key, null, 0, null, null);
        }

        Pair holding(byte[] content) {
            return new Pair(verb, key, Base64.getEncoder().encodeToString(content), index, null, session);
        }

        Pair at(long expected) {
            return new Pair(verb, key, value, expected, null, session);
        }

        Pair by(String owner) {
            return new Pair(verb, key, value, index, null, owner);
        }

        long version() {
            return requireNonNullElse(modifyIndex, 0L);
        }

        byte[] content() {
            return value == null ? new byte[0] : Base64.getDecoder().decode(value);
        }
    }

    /** @param failed the positions of the operations that rolled the transaction back */
    record Transaction(List<Pair> pairs, List<Integer> failed) {}

    private record Operation(@SerializedName("KV") @Nullable Pair pair) {}

    private record Failure(int opIndex, String what) {}

    private record Answer(
            @Nullable List<Operation> results, @Nullable List<Failure> errors) {}

    private record NewSession(
            String name,
            @SerializedName("TTL") String ttl,
            String lockDelay,
            List<String> checks,
            List<String> nodeChecks) {}

    private record Session(@SerializedName("ID") String id) {}

    private static final Gson JSON = new GsonBuilder()
            .setFieldNamingPolicy(FieldNamingPolicy.UPPER_CAMEL_CASE)
            .disableHtmlEscaping()
            .create();
    private static final UrlParameters CONSISTENT = () -> List.of("consistent");
    private static final int DENIAL_CHECKS = 6;
    private static final long DENIAL_PAUSE_MILLIS = 500;

    private final ConsulAddress address;
    private final CloseableHttpClient http;
    private final ConsulRawClient client;
    /** Set once Consul has accepted the token or been seen down, after which a denial may only mean a restart. */
    private volatile boolean denialMayPass;

    ConsulApi(ConsulAddress address) {
        this.address = address;
        HttpClientBuilder builder = HttpClientBuilder.create()
                .disableAutomaticRetries()
                .disableRedirectHandling()
                .disableCookieManagement()
                .disableContentCompression()
                .setMaxConnPerRoute(8)
                // Without a leader, Consul holds a request for 7 s before it says so.
                .setDefaultRequestConfig(RequestConfig.custom()
                        .setConnectTimeout(3_000)
                        .setConnectionRequestTimeout(10_000)
                        .setSocketTimeout(10_000)
                        .build())
                .addInterceptorLast(this::authenticate);
        http = (address.tls() ? builder.setSSLSocketFactory(ConsulTls.sockets(address)) : builder).build();
        String agent = address.agent().toString();
        client = new ConsulRawClient(
                (address.tls() ? "https://" : "http://") + agent.substring(0, agent.lastIndexOf(':')),
                address.agent().port(),
                http);
    }

    /** Unlike a list, this fails when it is denied. */
    Optional<Pair> get(String key) {
        HttpResponse response = call(() -> client.makeGetRequest("/v1/kv/" + key, CONSISTENT), 404);
        if (response.getStatusCode() == 404 && response.getConsulIndex() == null) {
            throw new StoreException(
                    StoreException.Kind.PERMANENT, "what answers there is not Consul; check the port", null);
        }
        return response.getStatusCode() == 404
                ? Optional.empty()
                : Stream.of(read(response, Pair[].class)).findFirst();
    }

    Transaction transact(List<Pair> operations) {
        String body = JSON.toJson(operations.stream().map(Operation::new).toList());
        Answer answer = read(call(() -> client.makePutRequest("/v1/txn", body, CONSISTENT), 409), Answer.class);
        List<Failure> errors = requireNonNullElse(answer.errors(), List.of());
        for (Failure error : errors) {
            if (error.what().contains("Permission denied")) {
                throw denied(error.what());
            }
        }
        return new Transaction(
                requireNonNullElse(answer.results(), List.<Operation>of()).stream()
                        .flatMap(result -> Stream.ofNullable(result.pair()))
                        .toList(),
                errors.stream().map(Failure::opIndex).toList());
    }

    /** Writes are fenced, so there is no need of a lock delay; and the session depends on its renewals alone. */
    String createSession(String name) {
        String body = JSON.toJson(new NewSession(name, SESSION_TTL_SECONDS + "s", "1ms", List.of(), List.of()));
        return read(call(() -> client.makePutRequest("/v1/session/create", body), 200), Session.class)
                .id();
    }

    /** Returns false once the session is gone. */
    boolean renewSession(String id) {
        return call(() -> client.makePutRequest("/v1/session/renew/" + id, ""), 404)
                        .getStatusCode()
                == 200;
    }

    void destroySession(String id) {
        call(() -> client.makePutRequest("/v1/session/destroy/" + id, ""), 404);
    }

    @Override
    public void close() {
        try {
            http.close();
        } catch (IOException ignored) {
            // Only sockets are left.
        }
    }

    private void authenticate(HttpRequest request, HttpContext unused) {
        try {
            address.token().ifPresent(token -> request.setHeader("X-Consul-Token", token));
        } catch (IOException e) {
            throw new StoreException(
                    StoreException.Kind.PERMANENT, "cannot read the Consul token: " + SafeFiles.describe(e), e);
        }
        address.variable("CONSUL_HTTP_AUTH")
                .ifPresent(login -> request.setHeader(
                        "Authorization",
                        "Basic "
                                + Base64.getEncoder()
                                        .encodeToString((login.contains(":") ? login : login + ":").getBytes(UTF_8))));
    }

    private HttpResponse call(Supplier<HttpResponse> request, int alsoExpected) {
        HttpResponse response = sendUntilSure(request);
        int status = response.getStatusCode();
        if (status == 200 || status == alsoExpected) {
            if (status == 200) {
                denialMayPass = true;
            }
            return response;
        }
        String said = Text.printable(Text.shorten(response.getContent().strip(), 200));
        if (status == 401 || status == 403 || said.contains("Permission denied")) {
            throw denied(said);
        }
        throw new StoreException(
                status == 429 || status >= 500 ? StoreException.Kind.TRANSIENT : StoreException.Kind.PERMANENT,
                "Consul answered " + status + ": " + said + (said.contains("HTTPS") ? " Set CONSUL_HTTP_SSL=true" : ""),
                null);
    }

    /** Consul denies a good token while it has no leader, and then until the new leader has replayed its log. */
    private HttpResponse sendUntilSure(Supplier<HttpResponse> request) {
        HttpResponse response = send(request);
        for (int asked = 0; asked < DENIAL_CHECKS && !denialMayPass && isUnknownToken(response); asked++) {
            if (hasNoLeader()) {
                denialMayPass = true;
            } else if (Threads.sleep(DENIAL_PAUSE_MILLIS)) {
                response = send(request);
            }
        }
        return response;
    }

    private static boolean isUnknownToken(HttpResponse response) {
        return response.getStatusCode() == 403 && !response.getContent().contains("Permission denied");
    }

    private boolean hasNoLeader() {
        return send(() -> client.makeGetRequest("/v1/status/leader"))
                .getContent()
                .strip()
                .equals("\"\"");
    }

    private HttpResponse send(Supplier<HttpResponse> request) {
        try {
            return request.get();
        } catch (TransportException | IllegalStateException e) {
            Throwable cause = e;
            boolean untrusted = false;
            while (cause.getCause() != null) {
                cause = cause.getCause();
                untrusted |= cause instanceof GeneralSecurityException || cause instanceof SSLPeerUnverifiedException;
            }
            String message = Text.printable(Text.shorten(
                    requireNonNullElse(cause.getMessage(), cause.getClass().getSimpleName()), 200));
            if (untrusted
                    || message.matches(
                            ".*(_certificate|certificate_|unknown_ca|plaintext|Unsupported or unrecognized).*")) {
                throw new StoreException(
                        StoreException.Kind.PERMANENT,
                        "TLS failed: " + message
                                + ". Check CONSUL_HTTP_SSL, CONSUL_CACERT, CONSUL_TLS_SERVER_NAME and the client certificate",
                        e);
            }
            denialMayPass = true;
            throw new StoreException(
                    StoreException.Kind.TRANSIENT,
                    cause instanceof UnknownHostException ? "its name does not resolve" : message,
                    e);
        }
    }

    private StoreException denied(String said) {
        return new StoreException(
                denialMayPass && !said.contains("Permission denied")
                        ? StoreException.Kind.TRANSIENT
                        : StoreException.Kind.PERMANENT,
                "Consul denied access (" + Text.printable(said)
                        + "). The token in CONSUL_HTTP_TOKEN needs write on the key prefix " + address.prefix()
                        + "/ and on sessions",
                null);
    }

    private static <T> T read(HttpResponse response, Class<T> type) {
        try {
            return Optional.ofNullable(JSON.fromJson(response.getContent(), type))
                    .orElseThrow(() -> new JsonParseException("empty"));
        } catch (JsonParseException e) {
            throw new StoreException(StoreException.Kind.TRANSIENT, "its answer is not Consul's", e);
        }
    }
}
