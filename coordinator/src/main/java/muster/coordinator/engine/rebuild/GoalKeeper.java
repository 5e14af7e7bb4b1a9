package muster.coordinator.engine.rebuild;

import static java.util.Objects.requireNonNull;

import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.engine.formation.Formations;
import muster.coordinator.engine.member.Checkups;
import muster.coordinator.engine.member.FixedVars;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.KnownGoal;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Revoked;
import muster.coordinator.engine.run.Run;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Formation;
import muster.coordinator.model.Goal;
import muster.coordinator.model.GoalRecord;
import muster.coordinator.model.Teardown;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Sees to it that no run acts on an older goal than the cluster has had, and that each has the vars of those before it. */
public final class GoalKeeper {
    private static final int DIGEST_LENGTH = 16;
    private static final PhaseResult REFUSED = PhaseResult.waiting(Cause.HELD, "nothing was run on it");

    private static final String REVERT = " To go back on purpose: muster up --revert";

    /** What a plan was last worked out from. */
    private record Basis(Plan asked, Map<String, String> vars, Map<String, String> kept) {}

    private final Run run;
    private final Nodes nodes;
    private final Checkups checkups;
    private final Revoked revoked;
    private final KnownGoal knownGoal;
    private final Formations formations;
    private final Rosters rosters;

    private Plan asked;
    private @Nullable Basis basis;
    private String unfit = "";
    private String planDigest = "";
    private String listDigest = "";
    private String toldInRun = "";

    public GoalKeeper(
            Run run,
            Nodes nodes,
            Checkups checkups,
            Revoked revoked,
            KnownGoal knownGoal,
            Formations formations,
            Rosters rosters) {
        this.run = run;
        this.nodes = nodes;
        this.checkups = checkups;
        this.revoked = revoked;
        this.knownGoal = knownGoal;
        this.formations = formations;
        this.rosters = rosters;

        asked = run.plan();
    }

    /** The goal as it was given, without what the cluster has added. */
    public Goal asked() {
        return run.goal().with(asked);
    }

    /**
     * With the vars that the cluster remembers.
     *
     * @param sameCluster the store's records will still count
     */
    public Goal completed(Goal goal, boolean sameCluster) {
        return goal.with(planOf(basisFor(goal, sameCluster)));
    }

    /** By what is known so far. */
    public Optional<String> objectionTo(Goal goal) {
        return objectionTo(goal, digestOf(goal.plan()), goal.mode() == Goal.Mode.CONVERGE ? digestOfList(goal) : "");
    }

    /** Once the cluster has taken the goal that {@link #completed} gave. */
    public void follow(Goal goal) {
        asked = goal.plan();
        basis = null;
        planDigest = digestOf(asked);
        listDigest = goal.mode() == Goal.Mode.CONVERGE ? digestOfList(goal) : "";
        review();
    }

    /** Before any node is looked at, since a leader may just have brought a newer goal. */
    public void review() {
        followVars();
        Goal goal = run.goal();
        boolean tried = revoked.wereLeadersTried();
        String objection = !tried || run.isObserving()
                ? ""
                : objectionTo(asked(), planDigest, listDigest).orElse(unfit);
        PhaseResult hold = null;
        if (run.isConverging() && (!tried || awaitsLeaders())) {
            objection = "";
            hold = tried
                    ? PhaseResult.of(
                            PhaseResult.Kind.AWAITS_LEADER,
                            Cause.LEADERS,
                            "waiting for a " + goal.plan().leader() + " that has the cluster's newest goal")
                    : PhaseResult.waiting(
                            Cause.CONNECTING,
                            "trying to reach every " + goal.plan().leader() + " first");
        } else if (!objection.isEmpty()) {
            hold = REFUSED;
        } else if (run.isConverging()) {
            stamp();
        }
        if (knownGoal.noteHold(hold, objection)) {
            nodes.wakeAll();
        }
    }

    /** Tells the leaders that {@code down} has begun, so that a run from any store can know. */
    public void noteEnding() {
        if (!knownGoal.record().ending()) {
            publish(knownGoal.record().endingAt(Teardown.Step.ANNOUNCE));
        }
    }

    private Optional<String> objectionTo(Goal goal, String plan, String list) {
        GoalRecord record = knownGoal.record();
        if (goal.mode() == Goal.Mode.OBSERVE || goal.mode() == Goal.Mode.DOWN) {
            return Optional.empty();
        }
        if (record.ending() && formations.staleness().isPresent()) {
            return formations.staleness();
        }
        if (record.ending() && !goal.consent().cancelDown()) {
            return Optional.of(record.describeEnding());
        }
        if (isDeliberate(goal)) {
            return statedBy(goal, plan).flatMap(stated -> objectionToModule(goal, stated));
        }
        if (isBehindNodes(record.wanting(record.varsFor(goal), plan, list))) {
            return Optional.of("a node has had a newer goal than this store and the "
                    + goal.plan().leader()
                    + " nodes in reach know of, so this one may undo it; nothing was run. Bring the others into reach, or use the store that the last `muster up` used."
                    + REVERT);
        }
        boolean oldPlan = GoalRecord.isPast(record.plans(), plan);
        boolean oldList = GoalRecord.isPast(record.lists(), list);
        if (goal.by().equals(knownGoal.knownTo()) || !(oldPlan || oldList)) {
            return Optional.empty();
        }
        return Optional.of(
                "the cluster has had this " + (oldPlan ? "plan" : "node list") + " before, and was given a newer one "
                        + record.origin() + "; nothing was run. "
                        + (oldPlan ? "Bring the plan up to date." : "Give today's list with --nodes.") + REVERT);
    }

    /** Terraform's plan shows what has changed in the module, but not what somebody else has changed on the cluster. */
    private Optional<String> objectionToModule(Goal goal, GoalRecord.Stated stated) {
        GoalRecord record = knownGoal.record();
        String since =
                " has been changed since the module last gave it, and this apply would undo that; nothing was run. The newest goal was given "
                        + record.origin() + ". ";
        if (record.isPlanUndoneBy(stated) && !goal.by().equals(knownGoal.knownTo())) {
            return Optional.of("the plan" + since + "Bring the plan up to date." + REVERT);
        }
        return record.varUndoneBy(stated)
                .map(name -> "the var " + name + since
                        + (record.vars().containsKey(name)
                                ? "Give the module "
                                        + spell(Map.of(name, record.vars().get(name)))
                                : "Take it out of the module's vars")
                        + ". To go back on purpose: muster up --var "
                        + Text.quote(name + "=" + stated.vars().get(name)));
    }

    private static Optional<GoalRecord.Stated> statedBy(Goal goal, String plan) {
        return Optional.of(
                        new GoalRecord.Stated(goal.plan().source().overrides().vars(), plan))
                .filter(unused -> goal.lineage().owner() != null && goal.mode() == Goal.Mode.CONVERGE);
    }

    /** Terraform's state and its plan stand between the module and an old checkout. */
    private static boolean isDeliberate(Goal goal) {
        return goal.lineage().owner() != null || goal.consent().revert();
    }

    private boolean isBehindNodes(GoalRecord wanted) {
        GoalRecord.Mark theirs = knownGoal.newestOnNodes();
        GoalRecord record = knownGoal.record();
        boolean ofThisCluster = formations.formed().map(Formation::id).equals(Optional.of(record.formation()));
        return theirs.serial() > (ofThisCluster ? record.serial() : 0)
                && !theirs.digest().equals(wanted.mark().digest());
    }

    private boolean awaitsLeaders() {
        return isBehindNodes(wanted())
                && !isDeliberate(run.goal())
                && !nodes.leaders().expectedAway().isEmpty();
    }

    private GoalRecord wanted() {
        GoalRecord wanted =
                knownGoal.record().wanting(run.plan().source().overrides().vars(), planDigest, listDigest);
        return statedBy(asked(), planDigest).map(wanted::statedAs).orElse(wanted);
    }

    private void stamp() {
        GoalRecord wanted = wanted();
        if (formations.formed().isPresent()
                && nodes.leaders().members().stream().noneMatch(Node::isConnected)) {
            // The leaders may have gone on meanwhile, and a new serial from here would beat theirs.
            // A `down` that this store never heard of is called off by a new serial too.
            boolean same =
                    wanted.equals(knownGoal.record()) && !run.goal().consent().cancelDown();
            knownGoal.replace(same ? wanted : wanted.tentative(), knownGoal.knownTo());
        } else if (!wanted.equals(knownGoal.record())
                || wanted.isTentative()
                || !formationForRecord().equals(wanted.formation())
                || knownGoal.newestOnNodes().serial() > wanted.serial()) {
            publish(wanted);
        }
        knownGoal.replace(knownGoal.record(), run.goal().by());
        if (revoked.areAllKnown() && !toldInRun.equals(run.id())) {
            toldInRun = run.id();
            tellWhatWasKept();
        }
    }

    private void publish(GoalRecord next) {
        long serial = Math.max(next.serial(), knownGoal.newestOnNodes().serial()) + 1;
        knownGoal.replace(
                next.stamped(formationForRecord(), serial, run.now(), run.goal().by()),
                run.isConverging() ? run.goal().by() : knownGoal.knownTo());
        rosters.announce();
    }

    /** A record that no leader has vouched for must lose to any that one brings. */
    private String formationForRecord() {
        return formations
                .formed()
                .filter(unused -> revoked.areAllKnown())
                .map(Formation::id)
                .orElse(knownGoal.record().formation());
    }

    private void tellWhatWasKept() {
        Basis used = requireNonNull(basis);
        Map<String, String> remembered = new TreeMap<>(used.vars());
        remembered.keySet().removeAll(asked.source().overrides().vars().keySet());
        if (!remembered.isEmpty()) {
            run.emit(new Effect.Say("keeping the vars of an earlier run: " + spell(remembered)
                    + ". To drop one, add --unset-var NAME"));
        }
        if (!used.kept().isEmpty()) {
            run.emit(new Effect.Say("keeping what the cluster was formed with, in the place of the recipe's default: "
                    + spell(used.kept())));
        }
    }

    private void followVars() {
        Basis next = basisFor(asked(), true);
        if (next.equals(basis)) {
            return;
        }
        basis = next;
        unfit = "";
        try {
            Plan plan = planOf(next);
            if (!plan.vars().equals(run.plan().vars())
                    || !plan.source().equals(run.plan().source())) {
                run.pursue(run.goal().with(plan));
                nodes.follow(plan);
                checkups.outdateAll();
                nodes.wakeAll();
            }
        } catch (MusterException e) {
            unfit = "the plan does not fit the vars that the cluster remembers (" + spell(next.vars())
                    + "); drop one with --unset-var. " + e.getMessage();
        }
    }

    private Basis basisFor(Goal goal, boolean sameCluster) {
        Map<String, String> vars = (sameCluster ? knownGoal.record() : GoalRecord.NONE).varsFor(goal);
        Map<String, String> kept = new TreeMap<>(sameCluster ? FixedVars.kept(nodes, goal.plan()) : Map.of());
        kept.keySet().removeAll(vars.keySet());
        return new Basis(goal.plan(), vars, kept);
    }

    private static Plan planOf(Basis basis) {
        PlanSource source = basis.asked().source();
        return basis.vars().equals(source.overrides().vars()) && basis.kept().isEmpty()
                ? basis.asked()
                : PlanReader.readWithOpenVars(source.withVars(basis.vars()), basis.kept());
    }

    private static String digestOf(Plan plan) {
        return Digests.of(List.of(
                        plan.source().text(), new TreeMap<>(plan.source().scripts())))
                .substring(0, DIGEST_LENGTH);
    }

    private String digestOfList(Goal goal) {
        Stream<Listing> listed = goal.nodes() != null
                ? goal.nodes().stream()
                : nodes.all().stream()
                        .filter(Node::isListed)
                        .flatMap(node -> Stream.ofNullable(node.machine().listing()));
        List<Listing> sorted =
                listed.sorted(Comparator.comparing(Listing::name)).toList();
        return sorted.isEmpty() ? "" : Digests.of(sorted).substring(0, DIGEST_LENGTH);
    }

    private static String spell(Map<String, String> vars) {
        return vars.entrySet().stream()
                .map(var -> var.getKey() + "=" + Text.quote(Text.shorten(var.getValue(), 60)))
                .collect(Collectors.joining(", "));
    }
}
