package muster.coordinator.engine.member;

import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.run.Statuses;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Status;
import org.jspecify.annotations.Nullable;

/** One wire: which nodes wait for this version's agent, and how replacing theirs has gone. None of it is stored. */
public final class Upgrades {
    /** A server has one run for as long as it lives, and what was in the way may pass. */
    private static final long RETRY_MILLIS = 5 * 60_000;

    private static final PhaseResult UNDERWAY =
            PhaseResult.of(PhaseResult.Kind.RUNNING, Cause.UPGRADING, "upgrading its agent");

    private record Setback(PhaseResult result, String run, long until) {}

    private final Run run;
    private final Agenda agenda;
    private final KnownGoal knownGoal;
    private final NodeSet behind = new NodeSet();
    private final NodeSet underway = new NodeSet();
    private final NodeSet leaders = new NodeSet();
    private final Map<Node, Setback> setbacks = new HashMap<>();
    private boolean leadersWanted;

    public Upgrades(Run run, Agenda agenda, KnownGoal knownGoal) {
        this.run = run;
        this.agenda = agenda;
        this.knownGoal = knownGoal;
    }

    /** Leaders last, so that a bad agent shows on a node that matters less. */
    public List<Node> due() {
        return behind.view().stream()
                .filter(node -> isWanted(node) && knownGoal.hold().isEmpty())
                .filter(node -> !underway.view().contains(node))
                .filter(node -> setbackOf(node).isEmpty())
                .sorted(Comparator.comparing(Node::isLeader).thenComparing(Node::name))
                .toList();
    }

    /** A command other than {@code up} needs the leaders to act or to answer. */
    public void wantLeaders() {
        leadersWanted = true;
    }

    /** Why nothing may be run on it or for it. Leaders act for every node, so each waits for their agents too. */
    public Optional<PhaseResult> holdOn(Node node) {
        if (isWanted(node) && (underway.view().contains(node) || behind.view().contains(node))) {
            Optional<Setback> setback = setbackOf(node);
            setback.ifPresent(known -> node.wakeAt(known.until()));
            return Optional.of(setback.map(Setback::result).orElse(UNDERWAY));
        }
        if (!areLeadersAwaited() || !(node.removal() != null || (node.isConnected() && run.isConverging()))) {
            return Optional.empty();
        }
        node.await(Agenda.Topic.UPGRADES);
        return Optional.of(
                PhaseResult.waiting(Cause.HELD, "waiting for every " + run.leader() + " to have this version's agent"));
    }

    public boolean areLeadersAwaited() {
        return leaders.view().stream().anyMatch(this::isWanted);
    }

    /** Why some leader is left with its old agent, once none is being upgraded. */
    public Optional<String> setbackOfLeaders() {
        return leaders.view().stream()
                .filter(leader -> isWanted(leader) && underway.view().isEmpty())
                .flatMap(leader ->
                        setbackOf(leader)
                                .map(setback ->
                                        leader.name() + ": " + setback.result().reason())
                                .stream())
                .findFirst();
    }

    private boolean isWanted(Node node) {
        return run.isConverging() || (leadersWanted && node.isLeader() && !run.isTakingDown());
    }

    /** It is held until {@link #end}, since a new agent is on trial for a while after it has come. */
    public void begin(Node node) {
        underway.keep(node, true);
        setbacks.remove(node);
        node.changed();
    }

    public void end(Node node, @Nullable Status setback, boolean mayPass) {
        underway.keep(node, false);
        if (setback != null) {
            long until = mayPass ? run.now() + RETRY_MILLIS : Long.MAX_VALUE;
            setbacks.put(node, new Setback(Statuses.resultOf(setback), run.id(), until));
        }
        node.changed();
    }

    void index(Node node, boolean present) {
        if (!present) {
            underway.keep(node, false);
            setbacks.remove(node);
        }
        boolean old = present && node.isConnected() && node.contact().isBehind();
        behind.keep(
                node,
                old
                        && (node.removal() == null
                                || (node.isLeader()
                                        && !node.isGoing()
                                        && !node.removal().isOfEndedCluster())));
        boolean awaited = behind.view().contains(node) || underway.view().contains(node);
        if (leaders.keep(node, awaited && node.isLeader()) && leaders.view().isEmpty()) {
            agenda.wake(Agenda.Topic.UPGRADES);
        }
    }

    private Optional<Setback> setbackOf(Node node) {
        return Optional.ofNullable(setbacks.get(node))
                .filter(setback -> setback.run().equals(run.id()) && run.now() < setback.until());
    }
}
