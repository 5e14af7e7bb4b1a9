package muster.coordinator.engine.phase;

import java.util.List;
import muster.coordinator.engine.member.Job;
import muster.coordinator.engine.member.Node;
import muster.coordinator.engine.run.PhaseResult;
import muster.coordinator.engine.steps.Jobs;
import muster.coordinator.engine.steps.LocalCopies;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;

/** Fetches again what a member's {@code setup}, {@code init}, {@code join} or {@code ready} fetched, if that is gone, as in a new checkout. */
record Refetch(Jobs jobs, LocalCopies copies) implements NodePhase {
    private static final String PREFIX = "again/";

    @Override
    public boolean appliesTo(Node node) {
        return node.isDriven();
    }

    /** Before the inputs of {@code configure} are read, since these files may be among them. */
    @Override
    public PhaseResult prepare(Node node) {
        for (Phase phase : List.of(Phase.SETUP, Phase.INIT, Phase.JOIN, Phase.READY)) {
            Job original = Job.own(phase, node);
            for (Step step : original.steps()) {
                PhaseResult result =
                        node.orders().hasFetched(step) ? restore(node, original, step) : PhaseResult.done();
                if (!result.isDone()) {
                    return result;
                }
            }
        }
        return PhaseResult.done();
    }

    @Override
    public PhaseResult advance(Node node) {
        return PhaseResult.done();
    }

    private PhaseResult restore(Node node, Job original, Step step) {
        Step again = step.once(PREFIX, " (again)");
        Job job = Job.delegated(Phase.READY, List.of(again), node, node).because(LocalCopies.WHY);
        PhaseResult looked = copies.review(original, step, () -> {
            node.log().beginPass();
            node.log().repeat(again, LocalCopies.WHY);
        });
        if (!looked.isDone() || (node.log().whyRepeated(again).isEmpty() && job.entryOf(again) == null)) {
            return looked;
        }
        PhaseResult result = jobs.advance(job);
        if (result.isDone()) {
            node.log().forget(job.idOf(again)::equals);
        }
        return result;
    }
}
