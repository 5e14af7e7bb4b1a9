package muster.coordinator.engine.phase;

import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import muster.coordinator.engine.state.Cluster;
import muster.coordinator.engine.state.Group;
import muster.coordinator.engine.state.Node;
import muster.coordinator.engine.state.PhaseResult;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Plan;

/** A role's {@code parallel} and {@code roll}: how many of its nodes may join, change or go at once. */
public final class Slots {
    private Slots() {}

    /** One at a time, since the node woken may no longer want the slot. */
    public static void offer(Cluster cluster) {
        for (Group group : cluster.nodes().groups()) {
            group.nextInQueue(cluster.role(group.role())).ifPresent(node -> {
                group.dequeue(node);
                node.wake();
            });
        }
    }

    /** Done if one is free, which the node then holds by its next stage. Otherwise it queues. */
    static PhaseResult take(Node node, Group.Wants wants) {
        if (node.holdsSlot() || node.group().hasFreeSlot(wants, node.rules())) {
            node.group().dequeue(node);
            return PhaseResult.done();
        }
        node.group().enqueue(node, wants);
        return PhaseResult.waiting(Cause.SLOT, "waiting for a " + node.role() + " slot");
    }

    /** If as many of its role as may go at once are under way, the first of them. */
    static Optional<Node> firstOfTooMany(Node node, Predicate<Node> underWay) {
        int limit = forGoing(node);
        if (limit == Plan.Role.UNLIMITED) {
            return Optional.empty();
        }
        // In a teardown nobody is evicted, so those that have gone are in nobody's way.
        boolean down = node.removal() != null && node.removal().why() == Removal.Why.DOWN;
        List<Node> ahead = (down ? node.group().leaving() : node.group().departing())
                .stream().filter(underWay).limit(limit).toList();
        return ahead.size() < limit ? Optional.empty() : Optional.of(ahead.get(0));
    }

    /** Leaders go one by one, whatever the plan says. */
    static int forGoing(Node node) {
        return node.isLeader() ? 1 : node.rules().parallel();
    }
}
