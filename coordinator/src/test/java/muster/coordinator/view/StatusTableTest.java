package muster.coordinator.view;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import muster.coordinator.api.Overview;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.Cause;
import muster.coordinator.model.NodeState;
import muster.protocol.util.Json;
import org.junit.jupiter.api.Test;

class StatusTableTest {
    @Test
    void aCommandIsNeverBrokenAcrossLines() {
        String start = "muster exec --node m1 -- 'setsid etcd --config-file etcd.yaml &'";
        for (int width = 8; width < 150; width++) {
            List<String> lines = StatusTable.wrap("Run `muster retry m1 --skip`, or else start it: " + start, width);

            assertThat(lines).anyMatch(line -> line.contains("`muster retry m1 --skip`,"));
            assertThat(lines.get(lines.size() - 1)).endsWith(start);
            assertThat(String.join(" ", lines)).isEqualTo("Run `muster retry m1 --skip`, or else start it: " + start);
        }
    }

    @Test
    void aThousandNodesFitAScreenWithTheProblemFirst() throws IOException {
        List<StatusReport.NodeView> nodes = IntStream.range(0, 1_000)
                .mapToObj(number -> node(
                        "w" + number,
                        number == 700 ? NodeState.FAILED : number % 2 == 0 ? NodeState.READY : NodeState.WAITING))
                .toList();
        StatusReport report = new StatusReport(
                "big", StatusReport.State.DEGRADED, "m1", Instant.EPOCH.toString(), null, List.of(), nodes);
        String sent = Json.text(Overview.of(report));
        List<String> lines = StatusTable.render(Json.read(sent, Overview.class), 100).stream()
                .map(Terminal.Line::toString)
                .toList();
        assertThat(lines).hasSizeLessThan(24).anyMatch(line -> line.startsWith("+497 more"));
        assertThat(sent).hasSizeLessThan(4_000);
        assertThat(lines.get(0)).contains("499 of 1000 nodes ready");
        assertThat(lines.get(3)).startsWith("w700").contains("failed");
        assertThat(StatusTable.render(Overview.of(report, nodes, true), 100)).hasSizeGreaterThan(1_000);
    }

    private static StatusReport.NodeView node(String name, NodeState state) {
        return new StatusReport.NodeView(
                name,
                "worker",
                "192.0.2.1",
                "192.0.2.1",
                state,
                true,
                null,
                0,
                null,
                null,
                Cause.NONE,
                null,
                true,
                List.of(),
                Instant.EPOCH.toString(),
                null,
                List.of(),
                List.of());
    }
}
