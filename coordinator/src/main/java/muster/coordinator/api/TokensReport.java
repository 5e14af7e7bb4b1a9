package muster.coordinator.api;

import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.model.AuditEvent;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Viewer;
import muster.protocol.util.Json;
import org.jspecify.annotations.Nullable;

/** What {@code tokens --json} prints. Times are RFC 3339. */
public record TokensReport(List<Token> tokens, List<ViewerView> viewers, List<Revocation> revocations) {
    /**
     * @param nodes those on record that enrolled with it
     * @param enrolments as far back as the events go
     */
    public record Token(
            String name,
            List<String> roles,
            List<String> nodes,
            int enrolments,
            @Nullable String lastUsed,
            boolean revoked)
            implements Json.WithNulls {}

    /** A credential that was noted as it was made, or was used since. */
    public record ViewerView(String name, String expires, Standing state) {}

    /** Whether a server answers a viewer. */
    public enum Standing {
        VALID,
        EXPIRED,
        REVOKED,
        /** Its credential is from a key that has been rotated. */
        RETIRED
    }

    /**
     * @param kind {@code token} or {@code viewer}
     * @param at absent, as is {@code by}, if the events no longer have it
     */
    public record Revocation(
            String kind,
            String name,
            @Nullable String at,
            @Nullable String by) implements Json.WithNulls {}

    /** @param trusted the pins of today's authorities */
    public static TokensReport of(
            Snapshot snapshot, List<AuditEvent> events, List<Viewer> viewers, List<String> trusted, long now) {
        List<String> revoked = snapshot.cluster().revokedNames();
        return new TokensReport(
                tokens(snapshot, events),
                viewers.stream()
                        .map(viewer -> new ViewerView(
                                viewer.name(),
                                time(viewer.expires()),
                                revoked.contains("viewer/" + viewer.name())
                                        ? Standing.REVOKED
                                        : !trusted.contains(viewer.issuer())
                                                ? Standing.RETIRED
                                                : viewer.expires() < now ? Standing.EXPIRED : Standing.VALID))
                        .toList(),
                revoked.stream().map(name -> revocation(name, events)).toList());
    }

    private static List<Token> tokens(Snapshot snapshot, List<AuditEvent> events) {
        Map<String, List<AuditEvent>> uses = new TreeMap<>();
        Map<String, String> lastOfNode = new HashMap<>();
        for (AuditEvent event : events) {
            if (event.token() != null) {
                uses.computeIfAbsent(event.token(), unused -> new ArrayList<>()).add(event);
                lastOfNode.put(event.node(), event.token());
            }
        }
        Map<String, List<NodeRecord>> holders = new TreeMap<>();
        for (NodeRecord node : snapshot.nodes()) {
            // The first release kept none with a node, nor does one that came back by its key.
            String token = node.token() != null ? node.token() : lastOfNode.get(node.name());
            if (token != null && !node.key().isEmpty()) {
                holders.computeIfAbsent(token, unused -> new ArrayList<>()).add(node);
            }
        }
        return Stream.concat(uses.keySet().stream(), holders.keySet().stream())
                .distinct()
                .sorted()
                .map(name -> token(
                        name,
                        holders.getOrDefault(name, List.of()),
                        uses.getOrDefault(name, List.of()),
                        snapshot.cluster().revokedNames().contains("token/" + name)))
                .toList();
    }

    private static Token token(String name, List<NodeRecord> holders, List<AuditEvent> uses, boolean revoked) {
        return new Token(
                name,
                holders.stream().map(NodeRecord::role).distinct().sorted().toList(),
                holders.stream().map(NodeRecord::handle).sorted().toList(),
                uses.size(),
                uses.isEmpty() ? null : time(uses.get(uses.size() - 1).at()),
                revoked);
    }

    private static Revocation revocation(String name, List<AuditEvent> events) {
        Optional<AuditEvent> event = events.stream()
                .filter(any -> any.kind().equals("revoked") && any.detail().equals(name))
                .findFirst();
        String[] parts = name.split("/", 2);
        return new Revocation(
                parts[0],
                parts[parts.length - 1],
                event.map(found -> time(found.at())).orElse(null),
                event.map(AuditEvent::by).orElse(null));
    }

    private static String time(long millis) {
        return Instant.ofEpochSecond(millis / 1_000).toString();
    }
}
