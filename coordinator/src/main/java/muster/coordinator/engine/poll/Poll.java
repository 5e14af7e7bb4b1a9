package muster.coordinator.engine.poll;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Checkups;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.quorum.Action;
import muster.coordinator.engine.quorum.Evidence;
import muster.coordinator.engine.quorum.Gate;
import muster.coordinator.engine.quorum.Verdict;
import muster.coordinator.engine.quorum.Voter;
import muster.coordinator.engine.quorum.Voter.Health;
import muster.coordinator.engine.quorum.Voter.Tenure;
import muster.coordinator.engine.run.Outbox;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Permit;
import muster.coordinator.model.Removal;
import muster.coordinator.model.Stage;
import muster.coordinator.model.SystemMember;
import muster.coordinator.plan.Phase;
import muster.protocol.StepResult;
import org.jspecify.annotations.Nullable;

/** The only way to the {@link Gate}. Each step that disturbs a voter has all of them asked afresh. */
public final class Poll {
    /** A leader that comes or mends begins a new round, since the answers that were good may be old by then. */
    private record Round(Action action, String step, String run, int pass, long improvements) {}

    private final Run run;
    private final Nodes nodes;
    private final Checkups checkups;
    private final Outbox outbox;
    private final Formations formations;
    private final MemberList members;
    private final Map<Node, Round> rounds = new HashMap<>();
    private final Set<Node> allowed = new HashSet<>();
    private long allowedInTurn;

    public Poll(Run run, Nodes nodes, Checkups checkups, Outbox outbox, Formations formations, MemberList members) {
        this.run = run;
        this.nodes = nodes;
        this.checkups = checkups;
        this.outbox = outbox;
        this.formations = formations;
        this.members = members;
    }

    public Permit permit(Action action, Node node) {
        return isGuarded(action, node) ? step -> allows(action, node, step.id()) : Permit.ALWAYS;
    }

    /** Done if the node may be disturbed in this turn. */
    public PhaseResult allows(Action action, Node node, String step) {
        if (allowedInTurn != outbox.turn()) {
            allowedInTurn = outbox.turn();
            allowed.clear();
        }
        if (!isGuarded(action, node) || allowed.contains(node)) {
            return PhaseResult.done();
        }
        Ballot ballot = ask(action, node, step);
        if (ballot.verdict() instanceof Verdict.Go) {
            allowed.add(node);
            rounds.remove(node);
            nodes.leaders()
                    .all()
                    .forEach(voter -> voter.findings()
                            .notePolled(voter.findings().isPolled() && !rounds.isEmpty() && !voter.equals(node)));
        }
        return ballot.result();
    }

    /** Every answer is in, and the node's next step has to wait. */
    public boolean isHolding(Node node) {
        Round round = rounds.get(node);
        return round != null
                && node.stage() == Stage.CONFIGURING
                && count(round.action(), node).isHeld();
    }

    /** Has the voters asked, unless they have been for this step, and gives the verdict on their answers so far. */
    public Ballot ask(Action action, Node node, String step) {
        node.await(Agenda.Topic.VOTERS);
        node.await(Agenda.Topic.HELPER);
        rounds.keySet().removeIf(other -> !other.isHeld());
        // A step may just have stopped the node's daemon, so its own check is put off until the others' answers are not
        // enough.
        boolean midway = isMidway(action, node);
        Round round = new Round(action, step, run.id(), node.log().pass(), checkups.improvements());
        if (!round.equals(rounds.put(node, round))) {
            checkups.noteLeaderWorse();
            nodes.leaders().all().stream()
                    .filter(voter ->
                            !(voter.equals(node) && (midway || node.progress().isBeingForced())))
                    .filter(voter ->
                            voter.stage() != Stage.WAITING || (action == Action.RECOVER && !voter.equals(node)))
                    .forEach(this::poll);
        }
        Ballot ballot = count(action, node);
        if (midway && !node.findings().isPolled() && ballot.isHeld()) {
            poll(node);
            // If it printed the list itself, what that said of health was not believed.
            members.outdate();
            return count(action, node);
        }
        return ballot;
    }

    /** One of its own steps is running, and has not been seen to fail. */
    static boolean isBeingChanged(Node node) {
        return node.isConnected()
                && ((node.isGoing() && !node.isGone())
                        || node.progress().isBeingForced()
                        || (node.stage().enlisted()
                                && node.stage() != Stage.MEMBER
                                && node.log()
                                        .withStatus(StepResult.Status.RUNNING)
                                        .anyMatch(entry -> entry.result().attempt() == 1)));
    }

    private static boolean isMidway(Action action, Node node) {
        return action == Action.CHANGE
                && (node.stage().changing() || node.progress().hasJustJoined());
    }

    private void poll(Node voter) {
        voter.findings().notePolled(true);
        voter.wake();
    }

    /** A cluster that has yet to be ready for the first time has nothing to lose, and nor has a node that is alone before it has joined. */
    private boolean isGuarded(Action action, Node node) {
        if (action == Action.RECOVER) {
            return true;
        }
        boolean alone = voters().noneMatch(voter -> !voter.equals(node));
        return node.isLeader()
                && node.stage().enlisted()
                && (action == Action.CHANGE
                        ? evidence() != Evidence.AGENTS_ONLY
                                && !(formations.isBrandNew() && node.progress().hasJustJoined())
                                && (!alone || members.isInPlan())
                        : !alone || node.stage().joined() || isProven(node));
    }

    /** A recovery goes by the checks alone, since each side of a split has a list of its own. */
    private Ballot count(Action action, Node subject) {
        boolean byList = members.isInPlan()
                && (action != Action.RECOVER || !run.plan().leaderRole().has(Phase.CHECK));
        Optional<MemberList.Answer> answer = byList ? members.fresh() : Optional.empty();
        SystemView view = answer.flatMap(MemberList.Answer::view).orElse(null);
        Map<Voter, String> others = new LinkedHashMap<>();

        Stream<Node> inside =
                nodes.leaders().all().stream().filter(node -> action == Action.RECOVER && mayBeInside(node));
        Stream.concat(voters(), inside)
                .filter(node -> !node.equals(subject) && counts(node, view))
                .forEach(node -> {
                    boolean changing = isBeingChanged(node) && action != Action.RECOVER;
                    Health health = !node.isConnected() && node.contact().wasTried()
                            ? Health.AWAY
                            : changing ? Health.CHANGING : healthOf(node, view, action);
                    others.put(new Voter(node.handle(), health, tenureOf(node, view)), describe(node, health));
                });
        if (view != null) {
            for (SystemMember stranger : view.votersBesides(
                    Stream.concat(voters(), Stream.of(subject)).toList())) {
                String name = members.describe(stranger);
                others.put(
                        new Voter(
                                name + "#" + others.size(),
                                view.callsHealthy(stranger) ? Health.WORKING : Health.AWAY,
                                Tenure.PROVEN),
                        name
                                + ", which Muster does not have as a voter, is unhealthy (start it, or take it out by hand)");
            }
        }
        boolean unseen = subject.progress().isBeingForced()
                || (isMidway(action, subject) && !subject.findings().isPolled());
        Health own = byList && answer.isEmpty()
                ? Health.UNASKED
                : unseen ? Health.CHANGING : healthOf(subject, view, action);
        own = own == Health.WORKING && isMidway(action, subject) ? Health.VOTING : own;

        Voter self =
                new Voter(subject.handle(), own, isProven(subject) && !hasLeft(subject) ? Tenure.PROVEN : Tenure.NEW);
        Evidence evidence = byList && view == null ? Evidence.PARTIAL : evidence();
        Verdict verdict = Gate.decide(action, self, List.copyOf(others.keySet()), evidence);

        return new Ballot(
                action,
                subject,
                verdict,
                others,
                answer.map(MemberList.Answer::failure).orElse(""),
                run.isConverging());
    }

    private Evidence evidence() {
        return members.isInPlan() || run.plan().leaderRole().has(Phase.CHECK) ? Evidence.WHOLE : Evidence.AGENTS_ONLY;
    }

    /** Every leader that the cluster may know of, at whatever stage. */
    private Stream<Node> voters() {
        return nodes.leaders().all().stream()
                .filter(node -> node.stage().enlisted()
                        && (node.removal() == null || !node.removal().isOfEndedCluster()));
    }

    /** The system's own list outweighs Muster's records, but a node that is joining may be on it at any moment. */
    private static boolean counts(Node node, @Nullable SystemView view) {
        return view == null
                ? !hasLeft(node)
                : view.voterOf(node).isPresent() || (!node.stage().joined() && isBeingChanged(node));
    }

    private static Health healthOf(Node node, @Nullable SystemView view, Action action) {
        if (node.findings().awaitsCheck() || (!node.contact().wasTried() && !node.isGone())) {
            return Health.UNASKED;
        }
        Optional<SystemMember> entry = Optional.ofNullable(view).flatMap(list -> list.voterOf(node));
        boolean listedWell = entry.filter(member -> requireNonNull(view).callsHealthy(member))
                .isPresent();
        boolean listedIll =
                entry.filter(member -> Boolean.FALSE.equals(member.healthy())).isPresent();
        if (!node.isConnected() || node.isGone()) {
            return listedWell ? Health.VOTING : Health.AWAY;
        }
        boolean atRest = node.stage() == Stage.MEMBER && !node.progress().isRecovering();
        // With no check, a list that cannot be had must not pass for a voter that is down, and so free to be changed.
        boolean passes = node.rules().has(Phase.CHECK)
                ? node.findings().isHealthy()
                : atRest
                        && !listedIll
                        && !node.findings().isUnhealthy()
                        && (view != null
                                || action == Action.CHANGE
                                || !node.rules().has(Phase.MEMBERS));
        return passes && atRest && !listedIll ? Health.WORKING : passes || listedWell ? Health.VOTING : Health.FAILING;
    }

    private static Tenure tenureOf(Node node, @Nullable SystemView view) {
        boolean hasVote =
                view == null ? node.stage().joined() : view.voterOf(node).isPresent();
        return isProven(node) ? Tenure.PROVEN : hasVote ? Tenure.NEW : Tenure.UNSURE;
    }

    /** It is no member by the records, and has not said that it is outside this cluster. */
    private boolean mayBeInside(Node node) {
        return node.findings().isSuspect()
                && !node.findings().deniesMembership()
                && node.findings()
                        .detectedId()
                        .filter(id -> !id.equals(formations.systemId().orElse(id)))
                        .isEmpty();
    }

    private static boolean isProven(Node node) {
        return node.progress().isAdopted()
                || (node.isFounder() && node.stage().joined())
                || (node.stage().wasReady() && !node.progress().isOnProbation());
    }

    /** By its own word, every hook succeeded. */
    private static boolean hasLeft(Node node) {
        Removal removal = node.removal();
        return removal != null
                && node.isGone()
                && removal.unconfirmed().isEmpty()
                && removal.why() != Removal.Why.REPLACED;
    }

    private String describe(Node node, Health health) {
        return (node.isFormer()
                        ? "the earlier "
                        : nodes.namesakesOf(node).findAny().isPresent() ? "the new " : "")
                + node.name() + " is "
                + (node.isGoing()
                        ? "leaving"
                        : health == Health.AWAY
                                ? "out of reach"
                                : node.stage() == Stage.MEMBER ? "unhealthy" : "not ready");
    }
}
