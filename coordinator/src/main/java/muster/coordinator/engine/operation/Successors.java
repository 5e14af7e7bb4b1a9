package muster.coordinator.engine.operation;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Phase;
import muster.protocol.Endpoint;

/** How an outgoing member stands to the machine that is to take its place. */
public record Successors(Run run, Nodes nodes) {
    /** With fewer, a quorum has no voter to spare. */
    private static final int FEWEST_TO_SHRINK = 3;

    /** The machine that has its name now. One that was dropped from the list has no successor of its own. */
    Optional<Node> of(Node old) {
        return Optional.ofNullable(nodes.named(old.name())).filter(next -> old.isFormer() && next.countsInRole());
    }

    /** The formed system could not hold it and a successor of its name together. */
    boolean leavesFirst(Node old) {
        Optional<Node> next = of(old).filter(successor -> !successor.stage().enlisted());
        return next.isPresent()
                && (!next.get().role().equals(old.role())
                        || switch (old.rules().replace()) {
                            case JOIN_FIRST -> false;
                            case LEAVE_FIRST -> true;
                            case BY_NAME -> !old.isLeader() || voters().count() >= FEWEST_TO_SHRINK;
                        });
    }

    /** It must go before its successor can join, and nobody would be left to admit that. */
    boolean isInItsOwnWay(Node old) {
        return old.isLeader()
                && leavesFirst(old)
                && nodes.leaders().all().stream()
                        .noneMatch(other -> !other.equals(old)
                                && (other.stage().joined()
                                        || (other.countsInRole()
                                                && !other.name().equals(old.name())
                                                && nodes.formerlyNamed(other.name())
                                                        .findAny()
                                                        .isEmpty())));
    }

    /** Its successor was removed, and no list has said since that the cluster is to do without both. */
    boolean isOrphaned(Node old) {
        List<Listing> listed = run.goal().nodes();
        return old.isFormer()
                && of(old).isEmpty()
                && (listed == null
                        || listed.stream().anyMatch(entry -> entry.name().equals(old.name())));
    }

    /** All that can be done for it before the cluster changes has been done, and has worked. */
    static boolean isSetUp(Node next) {
        return next.isConnected()
                && next.stage() == Stage.WAITING
                && !next.result().hasFailed()
                && !next.result().isRefusal()
                && (!next.rules().has(Phase.DETECT)
                        || next.findings().detectedId().isPresent());
    }

    /** It need not wait for a successor, and none may join before it has gone. A last voter stays, since only it can admit another. */
    boolean goesAtOnce(Node old) {
        return isUnfit(old)
                || (old.isDraining()
                        && (!old.isLeader() || voters().anyMatch(other -> !other.equals(old) && !other.isGoing())));
    }

    /** It does no member's work, and another can do without it. */
    private boolean isUnfit(Node old) {
        boolean unfinished = !old.stage().wasReady() || old.progress().isOnProbation();
        // A founder that has yet to finish init can admit nobody.
        if (!old.isLeader() || !old.stage().joined()) {
            return unfinished;
        }
        // Nobody finishes a change on a node that the list no longer has.
        boolean unhealthy = old.stage().changing()
                || (old.findings().isUnhealthy() && !old.findings().awaitsCheck());
        return (unfinished || unhealthy)
                && voters().anyMatch(other -> !other.equals(old)
                        && !other.isGoing()
                        && other.isConnected()
                        && !other.progress().isOnProbation()
                        && (unfinished
                                || (other.stage() == Stage.MEMBER
                                        && (other.findings().isHealthy()
                                                || !other.rules().has(Phase.CHECK)))));
    }

    /** The list has its address under another name, which its token allows. It can take that only once it has left. */
    boolean isRenamed(Node old) {
        Endpoint target = old.contact().target();
        return target != null
                && !old.machine().isNamedByToken()
                && nodes.census().isAnyRefused()
                && old.group().incoming().stream()
                        .anyMatch(next -> target.equals(next.contact().target()));
    }

    private Stream<Node> voters() {
        return nodes.leaders().all().stream().filter(node -> node.stage().joined() && !node.isGone());
    }
}
