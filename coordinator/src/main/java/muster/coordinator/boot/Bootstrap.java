package muster.coordinator.boot;

import static java.util.Objects.requireNonNullElse;

import io.netty.util.NetUtil;
import java.util.Base64;
import java.util.Map;
import java.util.stream.Collectors;
import muster.coordinator.MusterException;
import muster.coordinator.pki.ClusterKeys;
import muster.protocol.AgentConfig;
import muster.protocol.Endpoint;
import muster.protocol.util.Json;

/** User data 2, as a script. Its bytes are frozen. */
final class Bootstrap {
    private Bootstrap() {}

    static String script(ClusterKeys keys, AgentConfig config, String url, String sha256) {
        String name = requireNonNullElse(config.node(), Greeting.NO_NAME);
        String standIn = Scripts.filled(
                "cloud-init/2/bootstrap.sh",
                Map.of(
                        "IDENTITY",
                        Greeting.keyIdOf(keys) + " " + name,
                        "TICKET",
                        keys.tokens().ticketFor(name),
                        "SIGNER",
                        Base64.getEncoder().encodeToString(keys.deliveries().publicKey()),
                        "COORDINATORS",
                        config.coordinators().stream()
                                .map(address -> address.replace("[", "").replace("]", ""))
                                .collect(Collectors.joining(" ")),
                        "URL",
                        url,
                        "SHA256",
                        sha256));
        return Scripts.filled("cloud-init/2/boot.sh", Map.of("CONFIG", Json.text(config), "SOCKET", socketOf(config)))
                .replace("\n@BOOTSTRAP@\n", "\n" + standIn);
    }

    /** As systemd's {@code ListenStream} takes it. */
    private static String socketOf(AgentConfig config) {
        if (config.listen() == null) {
            return "";
        }
        Endpoint address = Endpoint.parse(config.listen(), Endpoint.AGENT_PORT).orElseThrow();
        if (address.port() == 0
                || address.host().contains("%")
                || !(NetUtil.isValidIpV4Address(address.host()) || NetUtil.isValidIpV6Address(address.host()))) {
            throw MusterException.usage(
                    "with user_data: 2, --listen takes :PORT or an IP address and a port, since systemd listens there until the agent has come");
        }
        return address.host().equals("0.0.0.0") ? String.valueOf(address.port()) : address.toString();
    }
}
