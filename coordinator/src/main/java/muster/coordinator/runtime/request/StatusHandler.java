package muster.coordinator.runtime.request;

import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import muster.coordinator.api.Overview;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Outcome;
import muster.coordinator.model.Published;
import muster.coordinator.report.Reports;
import muster.coordinator.runtime.Coordinator;
import org.jspecify.annotations.Nullable;

/** Answers from what the engine has published, and so never waits for it. */
record StatusHandler(Coordinator coordinator, @Nullable String holder, Supplier<List<String>> problems)
        implements Handler<Request.Status> {
    @Override
    public Outcome handle(Request.Status status, Consumer<Reply> out) {
        StatusReport report =
                report(status.brief(), holder == null ? UnaryOperator.identity() : NodeRecord::asLastKnown);
        out.accept(status.folded() ? new Reply.Folded(Overview.of(report)) : new Reply.Report(report));
        return Outcome.DONE;
    }

    StatusReport report(boolean brief) {
        return report(brief, UnaryOperator.identity());
    }

    private StatusReport report(boolean brief, UnaryOperator<NodeRecord> shown) {
        Published published = coordinator.published();
        return Reports.status(
                published.goal().plan().cluster(),
                published.snapshot().withEachNode(shown),
                System.currentTimeMillis(),
                holder,
                Stream.concat(problems.get().stream(), coordinator.callers().stream())
                        .toList(),
                brief);
    }
}
