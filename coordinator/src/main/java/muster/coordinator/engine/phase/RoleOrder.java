package muster.coordinator.engine.phase;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import muster.coordinator.engine.member.Agenda;
import muster.coordinator.engine.member.Collected;
import muster.coordinator.engine.member.Group;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.LocalCopies;
import muster.coordinator.engine.steps.Renewals;
import muster.coordinator.model.Cause;
import muster.coordinator.model.Stage;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Step;

/** A role's {@code after}. It also keeps track of which members have a change ahead, where others wait for that. */
public record RoleOrder(Run run, Nodes nodes, Jobs jobs, LocalCopies copies, Renewals renewals) {

    /** For any node that is woken, in reach or not, before another goes by it. */
    public void review(Node node) {
        if (!node.isDriven() || !node.stage().wasReady() || !isAwaited(node)) {
            node.log().noteOutdated(Set.of());
            return;
        }
        Job job = Configure.jobFor(node);
        // One that is out of reach sends for nothing by itself.
        if (!node.isConnected()) {
            jobs.gatherInputs(job);
        }
        Set<String> outdated = new HashSet<>(jobs.outdatedIn(job));
        // One that is away must not keep the others from loading theirs.
        if (node.isConnected() && renewals.isAnyDue(node)) {
            job.steps().stream().filter(Step::followsCertificate).map(Step::id).forEach(outdated::add);
        }
        node.log().noteOutdated(outdated);
    }

    /** Done if its {@code configure} may begin. */
    PhaseResult awaitTurn(Node node) {
        return jobs.isDue(stepsAhead(node)) ? PhaseResult.done() : awaitOthers(node);
    }

    /** Those of its steps that make outputs for the leaders. */
    Job stepsAhead(Node node) {
        return Configure.jobFor(node)
                .only(node.rules().changes().subList(0, node.rules().order().ahead()));
    }

    /** Done if a change that began with {@link #stepsAhead} may go on. */
    PhaseResult awaitRest(Node node) {
        Job job = Configure.jobFor(node);
        int ahead = node.rules().order().ahead();
        boolean held = ahead > 0
                && job.steps().stream().skip(ahead).allMatch(step -> job.entryOf(step) == null)
                && jobs.isDue(job);
        return held ? awaitTurn(node) : PhaseResult.done();
    }

    private PhaseResult awaitOthers(Node node) {
        Plan.Order order = node.rules().order();
        boolean first = (node.progress().hasJustJoined() && node.stage() == Stage.MEMBER)
                || node.progress().isOnProbation();
        for (String role : first ? order.always() : order.changes()) {
            Group group = nodes.group(role);
            boolean joining = first
                    && (!group.arriving().isEmpty()
                            || group.expected().size() < run.role(role).count());
            // An empty store does not know a member until it has been tried.
            boolean unknown = !run.role(role).changes().isEmpty()
                    && group.untried().stream().anyMatch(group.arriving()::contains);
            if ((joining || unknown || !group.changing().isEmpty()) && !suppliesFiles(node, group)) {
                node.await(Agenda.Topic.ORDER);

                return PhaseResult.of(
                        PhaseResult.Kind.AWAITS_STEPS, Cause.AFTER, "its change comes after that of every " + role);
            }
        }
        return PhaseResult.done();
    }

    /** It only brings back a local file, or may be about to make the one for lack of which the others have stopped. */
    private boolean suppliesFiles(Node node, Group others) {
        Job job = Configure.jobFor(node);
        if (job.steps().stream().noneMatch(RoleOrder::mayWriteLocally)) {
            return false;
        }
        Set<String> outdated = jobs.outdatedIn(job);
        List<Step> due = job.steps().stream()
                .filter(step -> outdated.contains(step.id()))
                .toList();
        return due.stream().allMatch(step -> node.log().whyRepeated(step).isPresent())
                || (due.stream().anyMatch(RoleOrder::mayWriteLocally)
                        && others.changing().stream()
                                .anyMatch(other -> other.result().lacksInput())
                        && copies.isAnyAwaited());
    }

    private static boolean mayWriteLocally(Step step) {
        return step.local() || step.localFile().isPresent();
    }

    private boolean isAwaited(Node node) {
        return !node.rules().changes().isEmpty()
                && (node.group().collected().values().stream().anyMatch(Collected::isMadeInConfigure)
                        || run.plan().roles().values().stream()
                                .anyMatch(role -> !role.changes().isEmpty()
                                        && role.order().changes().contains(node.role())));
    }
}
