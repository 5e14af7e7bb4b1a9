package muster.coordinator.report;

import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.coordinator.model.CertificateStamp;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Status;
import muster.coordinator.model.Value;
import muster.protocol.util.Durations;

/** When the nodes' certificates run out, and which of them nobody has renewed in time. */
record Expiries(List<NodeRecord> nodes, long now) {

    static Expiries of(Snapshot snapshot, long now) {
        return new Expiries(
                snapshot.nodes().stream()
                        .filter(node -> !snapshot.cluster().down()
                                && !node.key().isEmpty()
                                && (node.removal() == null || node.removal().isPending()))
                        .toList(),
                now);
    }

    /** A member whose certificate has run out serves nobody, whatever its last check said. */
    static Snapshot applied(Snapshot stored, long now) {
        return new Snapshot(
                stored.cluster(),
                stored.nodes().stream()
                        .map(node -> node.status().state() != NodeState.READY
                                ? node
                                : CertificateStamp.allIn(
                                                node.progress().ledger().values())
                                        .filter(stamp -> now >= stamp.expires())
                                        .findFirst()
                                        .map(stamp -> node.with(Status.of(
                                                NodeState.FAILED,
                                                Cause.EXPIRED,
                                                "its certificate of '" + stamp.authority() + "' has expired")))
                                        .orElse(node))
                        .toList(),
                stored.revokedKeys());
    }

    List<StatusReport.Authority> byAuthority() {
        Map<String, Long> earliest = new TreeMap<>();
        Map<String, List<String>> overdue = new TreeMap<>();
        for (NodeRecord node : nodes) {
            Map<String, Value> values = node.progress().ledger().values();
            Optional<Long> inUse = CertificateStamp.inUseUntil(values);
            CertificateStamp.allIn(values).forEach(stamp -> {
                earliest.merge(stamp.authority(), Math.min(stamp.expires(), inUse.orElse(Long.MAX_VALUE)), Math::min);
                List<String> late = overdue.computeIfAbsent(stamp.authority(), unused -> new ArrayList<>());
                if (isOverdue(node, stamp)
                        && (late.isEmpty() || !late.get(late.size() - 1).equals(node.name()))) {
                    late.add(node.name());
                }
            });
        }
        return earliest.entrySet().stream()
                .map(first -> new StatusReport.Authority(
                        first.getKey(),
                        Instant.ofEpochMilli(first.getValue()).toString(),
                        overdue.getOrDefault(first.getKey(), List.of())))
                .toList();
    }

    /** Of those on disk, which {@code up} replaces before all else. */
    boolean isAnyPast() {
        return nodes.stream()
                .filter(NodeRecord::connected)
                .flatMap(node -> CertificateStamp.allIn(node.progress().ledger().values()))
                .anyMatch(stamp -> now >= stamp.expires());
    }

    /** One for each authority, by its first expiry, since no two nodes have the same. */
    Stream<StatusReport.Warning> warnings(boolean served) {
        String fix = served
                ? "; `muster status NODE` says what holds it up"
                : "; run `muster up`, or keep `muster serve` running";
        return byAuthority().stream()
                .filter(authority -> !authority.overdue().isEmpty())
                .map(authority -> {
                    long left = Instant.parse(authority.firstExpiry()).toEpochMilli() - now;
                    return new StatusReport.Warning(
                            authority.overdue(),
                            "a certificate of '" + authority.name() + "' "
                                    + (left > 0
                                            ? "expires in " + Durations.format(left / 1_000 * 1_000)
                                            : "expired " + Durations.format(-left / 1_000 * 1_000) + " ago")
                                    + ", and its renewal is overdue" + fix);
                });
    }

    /** It is due, or the one before it is and is still in use; and no step is under way. */
    private boolean isOverdue(NodeRecord node, CertificateStamp stamp) {
        Cause cause = node.status().cause();
        boolean atWork =
                node.connected() && (cause.sort() == Cause.Sort.WORKING || cause == Cause.SLOT || cause == Cause.AFTER);
        return now >= stamp.expires()
                || (!atWork
                        && (now >= stamp.renewAt()
                                || CertificateStamp.inUseUntil(
                                                node.progress().ledger().values())
                                        .filter(until -> until - now <= stamp.expires() - stamp.renewAt())
                                        .isPresent()));
    }
}
