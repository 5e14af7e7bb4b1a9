package muster.coordinator.report;

import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Operation;
import muster.coordinator.model.Recovery;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Snapshot;
import muster.coordinator.model.Teardown;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** The operations that the records hold, each with the way on and the way back. */
final class Unfinished {
    private static final int MOST_SHOWN = 20;

    private Unfinished() {}

    /** The removals that a teardown makes are steps of that. With no cluster, there is nothing to take a node out of. */
    static List<StatusReport.OperationView> in(Snapshot snapshot) {
        Teardown teardown = snapshot.cluster().goal().teardown();
        if (teardown != null) {
            return List.of(view(teardown, null, "muster down --yes", "muster up --cancel-down"));
        }
        return snapshot.nodes().stream()
                .filter(unused -> snapshot.cluster().formation() != null)
                .flatMap(Unfinished::on)
                .limit(MOST_SHOWN)
                .toList();
    }

    /** Absent while a step runs or a removal is pending, since it is not known then which way back is safe. */
    private static @Nullable String wayBackFromRecovery(NodeRecord node) {
        return switch (node.status().cause()) {
            case RECOVERY_FORCED -> "muster remove " + node.handle();
            case RECOVERY_CUT_OFF, STEP_FAILED -> "muster up --cancel-recovery";
            default -> null;
        };
    }

    /** The removals that a recovery makes are steps of that. */
    private static Stream<StatusReport.OperationView> on(NodeRecord node) {
        Recovery recovery = node.progress().recovery();
        Removal removal = node.removal();
        if (recovery != null) {
            return Stream.of(
                    recovery.step() == Recovery.Step.FORCE
                            ? view(
                                    recovery,
                                    node.handle(),
                                    "muster recover " + node.handle() + " --yes",
                                    wayBackFromRecovery(node))
                            : view(recovery, node.handle(), "muster up", null));
        }
        if (removal == null || removal.isOfEndedCluster()) {
            return Stream.empty();
        }
        String resume = removal.why() == Removal.Why.REMOVED
                ? "muster remove " + node.handle()
                : removal.kind() == Operation.Kind.REPLACE ? "muster up --prune" : "muster up";
        return Stream.of(view(removal, node.handle(), resume, removal.isPending() ? "muster up" : null));
    }

    private static StatusReport.OperationView view(
            Operation operation, @Nullable String node, String resume, @Nullable String callOff) {
        return new StatusReport.OperationView(operation.kind(), node, Text.lower(operation.step()), resume, callOff);
    }
}
