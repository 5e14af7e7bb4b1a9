package muster.coordinator.engine.member;

import java.util.EnumMap;
import java.util.Map;
import java.util.Optional;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Goal;
import muster.coordinator.model.Predecessor;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Phase;
import org.jspecify.annotations.Nullable;

/** What the formed system has said of one node, through the read-only phases. */
public final class Findings {
    private record Pass(String run, long number) {}

    private final Node node;
    private final Nodes nodes;
    private final Map<Phase, Inquiry> inquiries = new EnumMap<>(Phase.class);
    private @Nullable Pass polledIn;

    private Map<String, String> varsFound = Map.of();

    Findings(Node node, Nodes nodes) {
        this.node = node;
        this.nodes = nodes;
    }

    public Inquiry of(Phase phase) {
        return inquiries.computeIfAbsent(phase, unused -> new Inquiry());
    }

    public Inquiry.Occasion occasion() {
        return new Inquiry.Occasion(
                node.contact().session(),
                nodes.run.id(),
                nodes.checkups.requests(),
                node.log().pass(),
                nodes.checkups.improvements(),
                nodes.checkups.setbacks());
    }

    /** Its answer, unless something has happened since that could change it. */
    public Optional<Inquiry.Answer> fresh(Phase phase) {
        Inquiry.Occasion now = occasion();
        return of(phase).answer().filter(answer -> {
            Inquiry.Occasion then = answer.occasion();
            boolean noSetback = now.setbacks() == then.setbacks();
            return now.continues(then)
                    && (phase == Phase.MEMBERS
                            || (answer.result().isDone()
                                    ? noSetback || phase == Phase.DETECT || !node.isLeader()
                                    : noSetback && now.improvements() == then.improvements()));
        });
    }

    /** The id that a fresh {@code detect} printed: empty text for a blank machine, and absent with no such answer. */
    public Optional<String> detectedId() {
        return fresh(Phase.DETECT).filter(answer -> answer.result().isDone()).map(Inquiry.Answer::printed);
    }

    /** What a fresh {@code detect} said of data on its disk, of a cluster that is not running. */
    public Optional<String> dataFound() {
        return fresh(Phase.DETECT).map(Inquiry.Answer::remark).filter(remark -> !remark.isEmpty());
    }

    /** The vars with which {@code detect} says that the cluster on it was formed. */
    public Map<String, String> varsFound() {
        return varsFound;
    }

    public void noteVarsFound(Map<String, String> vars) {
        varsFound = vars;
    }

    /** Its check fails, and says that the cause is not the quorum. */
    public boolean isAlarmed() {
        return node.whereabouts().movedTo().isEmpty()
                && lastCheck().filter(answer -> !answer.remark().isEmpty()).isPresent();
    }

    /** The latest word on its health over this link. It stands while the next check runs. */
    public Optional<PhaseResult> health() {
        if (!node.whereabouts().movedTo().isEmpty()) {
            return Optional.of(PhaseResult.failed(
                    Cause.MOVED,
                    "it joined at " + node.address() + ", and is now at "
                            + node.whereabouts().movedTo()));
        }
        return lastCheck().map(Inquiry.Answer::result);
    }

    private Optional<Inquiry.Answer> lastCheck() {
        return of(Phase.CHECK)
                .answer()
                .filter(answer -> node.rules().has(Phase.CHECK)
                        && answer.occasion().session() == node.contact().session()
                        && answer.occasion().pass() == node.log().pass());
    }

    /** It does a voter's work, even if it has raised an alarm. */
    public boolean isHealthy() {
        return health().filter(PhaseResult::isDone).isPresent() || isAlarmed();
    }

    public boolean isUnhealthy() {
        return health().isPresent() && !isHealthy();
    }

    /** A member at rest, and a voter whose step has failed, is checked when the goal calls for it. Any other voter is checked when the gate asks. */
    public boolean needsCheck() {
        boolean atRest = node.stage() == Stage.MEMBER
                || (node.isLeader() && node.stage().joined() && node.result().hasFailed());
        boolean routine = atRest
                && (nodes.run.isConverging()
                        || nodes.checkups.areRequested()
                        || (node.isLeader() && nodes.run.goal().mode() == Goal.Mode.REMOVE));
        return ((routine && !node.progress().isBeingForced())
                        || (node.stage().joined() && isPolled())
                        || (isSuspect() && fresh(Phase.DETECT).isPresent() && !deniesMembership()))
                && node.isConnected()
                && !node.contact().isBehind()
                && !node.isGoing()
                && node.rules().has(Phase.CHECK)
                && node.whereabouts().movedTo().isEmpty();
    }

    /** A recovery has to know whether it is a voter all the same, as one is that wrongly said that it had left. */
    public boolean isSuspect() {
        return isPolled()
                && node.stage() == Stage.WAITING
                && node.isConnected()
                && node.removal() == null
                && !node.contact().isBehind()
                && node.rules().has(Phase.DETECT)
                && node.rules().has(Phase.CHECK)
                && node.predecessor().filter(Predecessor::evicted).isEmpty();
    }

    /** A fresh {@code detect} says that it is blank, or in a cluster that is not to be adopted. One that fails says neither. */
    public boolean deniesMembership() {
        return fresh(Phase.DETECT)
                .filter(answer -> answer.result().isDone()
                        ? answer.printed().isEmpty()
                        : answer.result().isRefusal())
                .isPresent();
    }

    public boolean isPolled() {
        return pass().equals(polledIn);
    }

    public void notePolled(boolean polled) {
        polledIn = polled ? pass() : null;
    }

    /** Its check is wanted, and it has given no answer over this link. */
    public boolean isUnchecked() {
        return needsCheck() && health().isEmpty();
    }

    public boolean awaitsCheck() {
        return (needsCheck() && fresh(Phase.CHECK).isEmpty())
                || (isSuspect() && fresh(Phase.DETECT).isEmpty());
    }

    private Pass pass() {
        return new Pass(nodes.run.id(), node.log().pass());
    }
}
