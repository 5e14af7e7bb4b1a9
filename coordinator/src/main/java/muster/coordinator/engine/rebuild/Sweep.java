package muster.coordinator.engine.rebuild;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.FinishProgress;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Stage;
import muster.protocol.Message;

/** Has leaders drop the results of what they ran for others, once the secret outputs among them are sealed elsewhere. */
public final class Sweep {
    private final Run run;
    private final Nodes nodes;
    private final Revoked revoked;
    private final FinishProgress finishProgress;
    private final Rosters rosters;

    /** By session, when it was last told. */
    private final Map<Long, Moment> swept = new HashMap<>();

    /** Each pass of {@code finish}, and each eviction, may leave results behind. */
    private record Moment(int pass, int evictions) {}

    public Sweep(Run run, Nodes nodes, Revoked revoked, FinishProgress finishProgress, Rosters rosters) {
        this.run = run;
        this.nodes = nodes;
        this.revoked = revoked;
        this.finishProgress = finishProgress;
        this.rosters = rosters;
    }

    public void review() {
        if (!run.isConverging()
                || !nodes.areAllReady()
                || !finishProgress.result().isDone()
                || !nodes.census().areAllSaved()
                || !rosters.isSettled()) {
            return;
        }
        Moment now = new Moment(finishProgress.log().pass(), revoked.keys().size());
        List<Node> due = nodes.leaders().members().stream()
                .filter(leader -> leader.isConnected()
                        && !now.equals(swept.get(leader.contact().session())))
                .toList();
        if (due.isEmpty()) {
            return;
        }
        swept.keySet().removeIf(session -> nodes.onSession(session) == null);
        due.forEach(leader -> swept.put(leader.contact().session(), now));
        // One that is away, or half joined, may yet need what was run for it.
        boolean allAtRest = nodes.all().stream()
                .noneMatch(node -> node.stage().enlisted() && (node.stage() != Stage.MEMBER || !node.isConnected()));
        for (Node leader : due) {
            leader.contact().send(new Message.Forget(Job.CLUSTER_PREFIX));
            if (allAtRest) {
                leader.contact().send(new Message.Forget(Node.SUBJECT_PREFIX));
            }
        }
    }
}
