package muster.coordinator.engine.membership;

import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Node;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Removal;

/** Ends the cluster: for {@code down}, and for {@code --reinit} once no leader is left. Its members leave, and none is evicted. */
public final class Teardown {
    private final Cluster cluster;
    private final Formations formations;

    public Teardown(Cluster cluster, Formations formations) {
        this.cluster = cluster;
        this.formations = formations;
    }

    public void review() {
        if (cluster.goal().mode() == Goal.Mode.DOWN
                && !formations.isDown()
                && cluster.nodes().areAllProbed()) {
            formations.noteDown(true);
            retire();
        }
        if (!cluster.isConverging()) {
            return;
        }
        if (!formations.isHeadless()) {
            formations.noteRefusal("");
        } else if (cluster.goal().reinit()) {
            cluster.withdrawReinit();
            retire();
        } else {
            formations.noteRefusal(
                    "the cluster was initialised, and no " + cluster.plan().leader()
                            + " is left to admit others. To start a new one, run `muster up --reinit` or `muster down`.");
        }
    }

    private void retire() {
        formations.retire();
        for (Node node : cluster.nodes().all()) {
            Removal earlier = node.removal();
            if (earlier != null) {
                node.departure()
                        .moveTo(new Removal(
                                Removal.Why.DOWN, earlier.step(), earlier.unconfirmed(), true, earlier.returning()));
            } else if (node.stage().enlisted()) {
                node.departure().moveTo(Removal.queued(Removal.Why.DOWN, true));
            }
        }
    }
}
