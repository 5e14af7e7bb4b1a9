package muster.coordinator.engine.rebuild;

import java.util.List;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.NodeProgress;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Results;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/** Agents are the truth about what ran. This brings the store into line with what one of them reports of itself. */
public record OwnCopies(Run run, Formations formations) {
    private static final Progress BLANK = new Progress(0, "", Stage.SETUP, null, 0, StepLogRecord.EMPTY);

    public void adopt(Node node, @Nullable Progress theirs, Message.Report report) {
        NodeProgress ours = node.progress();
        if (theirs != null
                && (theirs.serial() > ours.serial() || !theirs.writer().equals(ours.writer()))) {
            // What the coordinator ran for it after this copy was sealed is in the store alone.
            List<StepLogRecord.Entry> local = node.log().entries().stream()
                    .filter(entry -> entry.executor().isEmpty())
                    .toList();
            ours.adopt(theirs);
            local.forEach(node.log()::merge);
        } else if (theirs == null && ours.isHearsay()) {
            ours.adopt(BLANK);
        }
        if (node.isFounder() && (theirs == null || theirs.formation() == null)) {
            formations.withdrawFrom(node);
            node.log().forget(id -> id.startsWith(Phase.INIT.idPrefix()) || node.isSubjectOf(Phase.INIT, id));
        }
        if (node.stage() != Stage.MEMBER) {
            report.steps().forEach(result -> adoptResult(node, result));
        }
        if (ours.formation() != null && !wasTakenDown(report)) {
            formations.adopt(ours.formation());
        }
    }

    public static boolean wasTakenDown(Message.Report report) {
        return report.farewell() != null && report.farewell().reason() == LeaveReport.Reason.DOWN;
    }

    /** Only for the node's own steps, of which there are as many as the plan has. */
    private void adoptResult(Node node, StepResult result) {
        Step step = node.rules()
                .allSteps()
                .filter(candidate -> candidate.id().equals(result.id()))
                .findFirst()
                .orElse(null);
        StepLogRecord.Entry known = node.log().entry(result.id());
        String label = step != null
                ? step.label()
                : known != null && known.executor().equals(node.key())
                        ? known.result().label()
                        : null;
        if (label != null) {
            node.log()
                    .merge(new StepLogRecord.Entry(
                            Results.clean(result, label, step, run.secrecy()), node.key(), false, false));
        }
    }
}
