package muster.coordinator.engine.phase;

import static java.util.Objects.requireNonNull;

import java.util.List;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Move;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.member.Nodes;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.run.Run;
import muster.coordinator.engine.steps.Helpers;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.Repeats;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import muster.protocol.StepResult;

/** Any other node joins. It goes back to {@link Admit} if what it was given there may no longer be good. */
record Join(Run run, Nodes nodes, Jobs jobs, Helpers helpers, Repeats repeats) implements NodePhase {
    /** Join tokens expire. */
    private static final long ADMISSION_MILLIS = 15 * 60_000;

    @Override
    public boolean appliesTo(Node node) {
        return !node.isFounder() && !node.progress().isAdopted();
    }

    @Override
    public PhaseResult advance(Node node) {
        Job job = Job.own(Phase.JOIN, node);
        Node helper = helpers.assignedTo(node.log());
        List<Step> tried =
                job.steps().stream().filter(step -> job.entryOf(step) != null).toList();
        if (node.isDriven()
                && node.progress().isOvertaken()
                && !tried.isEmpty()
                && hasGivenUp(job, tried.get(tried.size() - 1))) {
            Repeats.clearPlainFailures(node.log());
            node.progress().beginPass(Move.ADMIT_AGAIN);
            return PhaseResult.done();
        }
        boolean again = !tried.isEmpty() && repeats.willRetry(job, tried.get(tried.size() - 1));
        if (node.isDriven() && again && helper != null && !helper.contact().wasTried()) {
            return helpers.awaitAdmitter(node);
        }
        boolean expired =
                (again || tried.isEmpty()) && run.now() - node.progress().admittedAt() > ADMISSION_MILLIS;
        // A joiner's own vote may be what the quorum lacks. No leader could admit it again then, and its join may mend
        // that.
        boolean noQuorum = again
                && helper != null
                && Helpers.canHelp(helper)
                && nodes.leaders().members().stream()
                        .noneMatch(leader -> leader.findings().isHealthy());
        if (node.isDriven()
                && expired
                && noQuorum
                && requireNonNull(helper).findings().isUnchecked()) {
            return helpers.awaitAdmitter(node);
        }
        expired &= !(noQuorum && requireNonNull(helper).findings().isUnhealthy());
        if (node.isDriven() && (expired || (again && (helper == null || !Helpers.canHelp(helper))))) {
            node.progress().beginPass(Move.ADMIT_AGAIN);
            return PhaseResult.done();
        }
        return jobs.advance(job);
    }

    @Override
    public void conclude(Node node) {
        run.audit("joined", node.name(), "through " + ViaFacts.nameFor(node));
    }

    /** The plan has it retried, so one more try is safe. */
    private static boolean hasGivenUp(Job job, Step step) {
        return step.retryMillis() > 0
                && !step.continueOnFailure()
                && requireNonNull(job.entryOf(step)).result().status() == StepResult.Status.FAILED;
    }
}
