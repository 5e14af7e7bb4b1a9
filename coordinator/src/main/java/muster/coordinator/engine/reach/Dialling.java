package muster.coordinator.engine.reach;

import java.util.Objects;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.plan.Listing;
import muster.protocol.Endpoint;

/** Which nodes the coordinator dials, and how long it waits for those that dial in. */
public final class Dialling {
    private static final long DIAL_IN_MILLIS = 10_000;

    private final Run run;
    private final Nodes nodes;
    private final Revoked revoked;
    private final Formations formations;
    private long dialInDeadline;

    /** @param listening nodes can dial in */
    public Dialling(Run run, Nodes nodes, Revoked revoked, Formations formations, boolean listening) {
        this.run = run;
        this.nodes = nodes;
        this.revoked = revoked;
        this.formations = formations;
        dialInDeadline = listening ? run.now() + DIAL_IN_MILLIS : Long.MAX_VALUE;
    }

    public long dueAt() {
        return dialInDeadline;
    }

    /** Members dropped from the list are still dialled: they can admit, evict and leave. So are those that it has replaced. */
    public void update(Node node) {
        boolean wanted = (node.isListed() || isOwedADown(node))
                ? !(formations.isDown() && !node.isEnrolled() && node.contact().wasTried())
                : node.isEnrolled();
        node.contact()
                .dial(
                        node.machine().listing() != null && wanted && !node.isFormer()
                                ? node.machine().listing().target()
                                : null);
        Listing place = node.machine().place();
        Endpoint last = place != null
                        && (node.isFormer() ? !node.isGone() : node.machine().awaitsSuccessor())
                ? place.target()
                : null;
        node.contact().search().dial(Objects.equals(last, node.contact().target()) ? null : last);
    }

    /** Of the machines that are out, only one that {@code down} could not reach keeps its key. */
    private boolean isOwedADown(Node node) {
        return run.isTakingDown()
                && node.predecessor()
                        .filter(earlier -> !revoked.keys().contains(earlier.key()))
                        .isPresent();
    }

    public void expire() {
        if (run.now() < dialInDeadline) {
            return;
        }
        dialInDeadline = Long.MAX_VALUE;
        for (Node node : nodes.all()) {
            if (!node.contact().wasTried()
                    && node.contact().target() == null
                    && node.contact().search().target() == null) {
                node.contact().noteUnreachable(Cause.NOT_DIALLED_IN, "it has not dialled in");
            }
        }
    }
}
