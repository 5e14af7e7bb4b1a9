package muster.coordinator.engine.recovery;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Job;
import muster.coordinator.engine.state.Node;
import muster.coordinator.model.Stage;
import muster.protocol.Message;

/** Has leaders drop the results of what they ran for others, once the secret outputs among them are sealed elsewhere. */
public final class Sweep {
    private final Cluster cluster;
    private final Rosters rosters;

    /** By session, when it was last told. */
    private final Map<Long, Moment> swept = new HashMap<>();

    /** Each pass of {@code finish}, and each eviction, may leave results behind. */
    private record Moment(int pass, int evictions) {}

    public Sweep(Cluster cluster, Rosters rosters) {
        this.cluster = cluster;
        this.rosters = rosters;
    }

    public void review() {
        if (!cluster.isConverging()
                || !cluster.nodes().areAllReady()
                || !cluster.finish().result().isDone()
                || !cluster.nodes().census().areAllSaved()
                || !rosters.isSettled()) {
            return;
        }
        Moment now = new Moment(
                cluster.finish().log().pass(), cluster.revoked().keys().size());
        List<Node> due = cluster.leaders().members().stream()
                .filter(leader -> leader.isConnected()
                        && !now.equals(swept.get(leader.contact().session())))
                .toList();
        if (due.isEmpty()) {
            return;
        }
        swept.keySet().removeIf(session -> cluster.nodes().onSession(session) == null);
        due.forEach(leader -> swept.put(leader.contact().session(), now));
        // One that is away, or half joined, may yet need what was run for it.
        boolean allAtRest = cluster.nodes().all().stream()
                .noneMatch(node -> node.stage().enlisted() && (node.stage() != Stage.MEMBER || !node.isConnected()));
        for (Node leader : due) {
            leader.contact().send(new Message.Forget(Job.CLUSTER_PREFIX));
            if (allAtRest) {
                leader.contact().send(new Message.Forget(Node.SUBJECT_PREFIX));
            }
        }
    }
}
