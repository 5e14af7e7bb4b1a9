package muster.coordinator.engine;

import java.util.List;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Progress;
import muster.coordinator.model.Roster;
import muster.coordinator.model.Stage;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.LeaveReport;
import muster.protocol.Message;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/** Agents are the truth about what ran. This brings the store into line with what one of them reports. */
final class Recovery {
    private final Cluster cluster;
    private final Rosters rosters;

    Recovery(Cluster cluster, Rosters rosters) {
        this.cluster = cluster;
        this.rosters = rosters;
    }

    void adopt(Node node, @Nullable Progress theirs, Message.Report report) {
        if (theirs != null && (theirs.serial() > node.serial || !theirs.writer().equals(node.writer))) {
            // What the coordinator ran for it after this copy was sealed is in the store alone.
            List<StepLogRecord.Entry> local = node.book.steps.values().stream()
                    .filter(entry -> entry.executor().isEmpty())
                    .toList();
            node.load(theirs);
            local.forEach(node.book::merge);
            cluster.hide(node.book.values.values());
            cluster.rosterStale |= node.stage.enlisted();
        } else if (theirs == null && node.writer.equals(Rosters.HEARSAY)) {
            node.loadBlank();
        }
        if (node.isFounder() && (theirs == null || theirs.formation() == null)) {
            // The order to found the cluster never arrived, and another coordinator may have founded it elsewhere
            // since.
            if (cluster.formation != null
                    && cluster.formation.founderKey().equals(node.key)
                    && !cluster.formation.initialized()) {
                cluster.formation = null;
                cluster.saveRecord();
                cluster.wake(Cluster.Topic.FORMATION);
            }
            node.formation = null;
            node.stage = Stage.WAITING;
            node.book.steps.keySet().removeIf(id -> id.contains(Phase.INIT.key() + ":"));
        }
        for (StepResult result : node.stage == Stage.MEMBER ? List.<StepResult>of() : report.steps()) {
            adoptResult(node, result);
        }
        if (node.formation != null && !wasTakenDown(report)) {
            adoptFormation(node.formation);
        }
    }

    /** Once its node is attached, since the list may name that node's predecessor. */
    void adoptMembers(@Nullable Roster roster, Message.Report report) {
        if (roster != null && !wasTakenDown(report)) {
            rosters.merge(roster);
        }
    }

    private static boolean wasTakenDown(Message.Report report) {
        return report.farewell() != null && report.farewell().reason() == LeaveReport.Reason.DOWN;
    }

    /** Only for the node's own steps, of which there are as many as the plan has. */
    private void adoptResult(Node node, StepResult result) {
        Step step = cluster.roleOf(node.role).phases().values().stream()
                .flatMap(List::stream)
                .filter(candidate -> candidate.id().equals(result.id()))
                .findFirst()
                .orElse(null);
        StepLogRecord.Entry known = node.book.steps.get(result.id());
        String label = step != null
                ? step.label()
                : known != null && known.executor().equals(node.key)
                        ? known.result().label()
                        : null;
        if (label != null) {
            node.book.merge(new StepLogRecord.Entry(
                    Results.clean(result, label, step, cluster.secrecy), node.key, false, false));
        }
    }

    private void adoptFormation(Formation theirs) {
        Formation ours = cluster.formation;
        if (cluster.retired.contains(theirs.id())) {
            return;
        }
        if (cluster.goal.mode() == Goal.Mode.DOWN && cluster.down) {
            cluster.retired.add(theirs.id());
            cluster.saveRecord();
        } else if (ours == null
                || (ours.id().equals(theirs.id())
                        && theirs.initialized()
                        && (!ours.initialized()
                                || theirs.outputs().size() > ours.outputs().size()))) {
            if (ours == null) {
                cluster.audit("adopted", "", "the nodes hold a cluster formed by " + theirs.founder());
            }
            cluster.formation = theirs;
            cluster.down = false;
            cluster.hide(theirs.outputs().values());
            cluster.saveRecord();
            cluster.wake(Cluster.Topic.FORMATION);
        }
    }
}
