package muster.coordinator.web;

import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.Stream;
import muster.coordinator.api.Service;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.coordinator.serve.Server;
import muster.protocol.Endpoint;
import muster.protocol.Version;
import muster.protocol.util.Text;

/** {@code /metrics} and {@code /healthz}. They hold counts and the names of roles and authorities, and nothing that a node or a step said. */
public final class Metrics {
    private final StringBuilder out = new StringBuilder();

    private Metrics() {}

    public static Site serve(Endpoint address, Supplier<Server.Health> health) {
        return new Site(address, exchange -> {
            Server.Health now = health.get();
            return switch (exchange.getRequestURI().getPath()) {
                case "/healthz" ->
                    now.storeTrouble().isEmpty()
                            ? Site.Page.text(200, now.service() == null ? "standby" : "active")
                            : Site.Page.text(503, "store unreachable");
                case "/metrics" -> new Site.Page(200, "text/plain; version=0.0.4", new Metrics().render(now));
                default -> Site.Page.NOT_FOUND;
            };
        });
    }

    private String render(Server.Health health) {
        Service service = health.service();
        gauge("build_info", "The version, as a label.", Map.of("{version=\"" + Version.RELEASE + "\"}", 1L));
        gauge("active", "1 on the server that holds the store's lock.", Map.of("", service == null ? 0L : 1L));
        gauge(
                "store_up",
                "1 while the store answers.",
                Map.of("", health.storeTrouble().isEmpty() ? 1L : 0L));
        if (service != null) {
            StatusReport report = service.status(true);
            cluster(report);
            certificates(report);
        }
        return out.toString();
    }

    private void cluster(StatusReport report) {
        Map<String, Long> states = new TreeMap<>();
        for (StatusReport.State state : StatusReport.State.values()) {
            states.put("{state=\"" + Text.lower(state) + "\"}", state == report.state() ? 1L : 0L);
        }
        Map<String, Long> nodes = new TreeMap<>();
        Map<String, Long> connected = new TreeMap<>();
        Map<String, Long> oldest = new TreeMap<>();
        Map<String, Long> unhealthy = new TreeMap<>();
        for (StatusReport.NodeView node : report.nodes()) {
            String role = "{role=\"" + node.role() + "\"";
            if (!connected.containsKey(role + "}")) {
                Stream.of(NodeState.values())
                        .forEach(state -> nodes.put(role + ",state=\"" + Text.lower(state) + "\"}", 0L));
            }
            nodes.merge(role + ",state=\"" + Text.lower(node.state()) + "\"}", 1L, Long::sum);
            connected.merge(role + "}", node.connected() ? 1L : 0L, Long::sum);
            unhealthy.merge(role + "}", node.cause() == Cause.UNHEALTHY ? 1L : 0L, Long::sum);
            oldest.merge(
                    role + "}",
                    node.needsAttention()
                            ? Duration.between(Instant.parse(node.since()), Instant.parse(report.time()))
                                    .toSeconds()
                            : 0L,
                    Math::max);
        }
        gauge("cluster_state", "1 for the state that the cluster is in.", states);
        gauge("nodes", "Nodes by role and state.", nodes);
        gauge("nodes_connected", "Nodes with a live link.", connected);
        gauge("nodes_unhealthy", "Members whose check fails.", unhealthy);
        gauge("unready_seconds", "The longest that a node which is not ready has been at its step or state.", oldest);
    }

    private void certificates(StatusReport report) {
        Map<String, Long> left = new TreeMap<>();
        Map<String, Long> overdue = new TreeMap<>();
        for (StatusReport.Authority authority : report.certificates()) {
            String label = "{authority=\"" + authority.name() + "\"}";
            left.put(
                    label,
                    Duration.between(Instant.parse(report.time()), Instant.parse(authority.firstExpiry()))
                            .toSeconds());
            overdue.put(label, (long) authority.overdue().size());
        }
        gauge("certificate_expiry_seconds", "Until the first of the nodes' certificates expires.", left);
        gauge("certificates_overdue", "Nodes whose certificate should have been renewed by now.", overdue);
    }

    private void gauge(String name, String help, Map<String, Long> samples) {
        out.append("# HELP muster_" + name + " " + help + "\n# TYPE muster_" + name + " gauge\n");
        samples.forEach((labels, value) -> out.append("muster_" + name + labels + " " + value + "\n"));
    }
}
