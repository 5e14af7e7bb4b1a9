package muster.coordinator.view;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import muster.coordinator.api.Overview;
import muster.coordinator.api.StatusReport;
import muster.coordinator.state.Cause;
import muster.coordinator.state.NodeState;
import org.junit.jupiter.api.Test;

class StatusTableTest {
    @Test
    void aThousandNodesFitAScreenWithTheProblemFirst() {
        List<StatusReport.NodeView> nodes = IntStream.range(0, 1_000)
                .mapToObj(number -> node(
                        "w" + number,
                        number == 700 ? NodeState.FAILED : number % 2 == 0 ? NodeState.READY : NodeState.WAITING))
                .toList();
        StatusReport report = new StatusReport(
                "big", StatusReport.State.DEGRADED, "m1", Instant.EPOCH.toString(), null, List.of(), nodes);
        List<String> lines = StatusTable.render(Overview.of(report), 100).stream()
                .map(Terminal.Line::toString)
                .toList();
        assertThat(lines).hasSizeLessThan(24).anyMatch(line -> line.startsWith("+497 more"));
        assertThat(lines.get(3)).startsWith("w700").contains("failed");
        assertThat(StatusTable.render(Overview.of(report, nodes, true), 100)).hasSizeGreaterThan(1_000);
    }

    private static StatusReport.NodeView node(String name, NodeState state) {
        return new StatusReport.NodeView(
                name,
                "worker",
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
