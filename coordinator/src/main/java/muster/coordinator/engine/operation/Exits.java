package muster.coordinator.engine.operation;

import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import muster.coordinator.engine.member.Node;
import muster.coordinator.model.Removal;
import muster.coordinator.plan.Plan;

/** How many nodes of a role may be on their way out at once. */
public final class Exits {
    private Exits() {}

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
    public static int forGoing(Node node) {
        return node.isLeader() ? 1 : node.rules().parallel();
    }
}
