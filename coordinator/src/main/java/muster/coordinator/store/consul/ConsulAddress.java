package muster.coordinator.store.consul;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import muster.coordinator.MusterException;
import muster.coordinator.store.Store;
import muster.protocol.Endpoint;
import muster.protocol.util.TextFiles;

/** Where a Consul store is, and how to be let in: from {@code consul://HOST:PORT/PREFIX} and Consul's own variables. */
record ConsulAddress(Endpoint agent, boolean tls, String prefix, Map<String, String> environment) {
    private static final int DEFAULT_PORT = 8500;

    static ConsulAddress parse(String location, Map<String, String> variables) {
        Map<String, String> environment = new HashMap<>(variables);
        environment.values().removeIf(String::isBlank);
        String[] parts = location.substring("consul://".length()).split("/", 2);
        String prefix = parts.length == 2 ? parts[1].replaceFirst("/+$", "") : "";
        if (parts[0].contains("@") || prefix.contains("?")) {
            throw MusterException.usage(
                    "a Consul store's address takes no credentials. Put the token in CONSUL_HTTP_TOKEN");
        }
        if (!Store.KEY.matcher(prefix).matches()) {
            throw MusterException.usage(
                    "a Consul store needs a prefix of letters, digits, '_', '-' and '/', as in consul://127.0.0.1:8500/muster/demo");
        }
        String configured = environment.getOrDefault("CONSUL_HTTP_ADDR", "127.0.0.1");
        String host =
                parts[0].isEmpty() ? configured.replaceFirst("^https?://", "").replaceFirst("/$", "") : parts[0];
        Endpoint agent = Endpoint.parse(host, DEFAULT_PORT)
                .orElseThrow(
                        () -> MusterException.usage(
                                "Consul's address must be HOST:PORT, in --store or CONSUL_HTTP_ADDR; a Unix socket cannot be used"));
        return new ConsulAddress(
                agent,
                configured.startsWith("https://") || flag(environment, "CONSUL_HTTP_SSL", false),
                prefix,
                environment);
    }

    Optional<String> variable(String name) {
        return Optional.ofNullable(environment.get(name));
    }

    boolean verifiesServer() {
        return flag(environment, "CONSUL_HTTP_SSL_VERIFY", true);
    }

    /** The file is read each time, so that a rotated token needs no restart. */
    Optional<String> token() throws IOException {
        Optional<String> file = variable("CONSUL_HTTP_TOKEN_FILE");
        Optional<String> token = (file.isPresent()
                        ? Optional.of(TextFiles.read(Path.of(file.get())))
                        : variable("CONSUL_HTTP_TOKEN"))
                .map(String::strip);
        if (token.filter(text -> !text.matches("[!-~]*")).isPresent()) {
            throw new IOException("the token holds spaces or control characters");
        }
        return token;
    }

    @Override
    public String toString() {
        return "consul://" + agent + "/" + prefix;
    }

    private static boolean flag(Map<String, String> environment, String name, boolean standard) {
        String text = environment.getOrDefault(name, String.valueOf(standard));
        if (!text.matches("(?i)1|t|true|0|f|false")) {
            throw MusterException.usage(name + " must be true or false");
        }
        return text.matches("(?i)1|t|true");
    }
}
