package muster.coordinator.engine.member;

import java.util.List;
import muster.coordinator.engine.run.StepLog;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Formation;
import muster.coordinator.model.StepLogRecord;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import org.jspecify.annotations.Nullable;

/**
 * One phase's steps, for one subject.
 *
 * @param subject absent for the cluster
 * @param executor the subject itself, or the member that acts for it
 * @param idPrefix sets its steps apart where others' are kept too: on a helper, and beside the coordinator
 */
public record Job(
        Phase phase, List<Step> steps, @Nullable Node subject, StepLog log, Node executor, String idPrefix, Why why) {

    public static final String CLUSTER_PREFIX = "cluster/";

    /** What a dry run says of a step, in its first round and in a later one. */
    public record Why(String first, String again) {
        static Why unless(String first) {
            return new Why(first, "it did not succeed last time");
        }
    }

    /** The node runs the phase's steps of its role. */
    public static Job own(Phase phase, Node node) {
        return delegated(phase, node.rules().steps(phase), node, node);
    }

    public static Job delegated(Phase phase, List<Step> steps, Node subject, Node helper) {
        return new Job(
                phase,
                steps,
                subject,
                subject.log(),
                helper,
                subject.idPrefix(),
                Why.unless(subject.name() + " is not a member"));
    }

    public static Job ofCluster(Phase phase, List<Step> steps, Formation formation, StepLog log, Node helper) {
        return new Job(
                phase,
                steps,
                null,
                log,
                helper,
                CLUSTER_PREFIX + formation.id() + "/",
                Why.unless("the cluster is ready"));
    }

    public Job runBy(Node other) {
        return new Job(phase, steps, subject, log, other, idPrefix, why);
    }

    /** With ids of its own, so that no journal answers for an earlier job of the same steps. */
    public Job within(String id) {
        return new Job(phase, steps, subject, log, executor, id.isEmpty() ? idPrefix : idPrefix + id + "/", why);
    }

    public Job only(List<Step> some) {
        return new Job(phase, some, subject, log, executor, idPrefix, why);
    }

    public Job because(String why) {
        return new Job(phase, steps, subject, log, executor, idPrefix, new Why(why, why));
    }

    public Job firstBecause(String why) {
        return new Job(phase, steps, subject, log, executor, idPrefix, Why.unless(why));
    }

    public String idOf(Step step) {
        return step.runsBesideOthers() || step.local() ? idPrefix + step.id() : step.id();
    }

    public StepLogRecord.@Nullable Entry entryOf(Step step) {
        return log.entry(idOf(step));
    }

    public Effect.Warn warning(String text) {
        return new Effect.Warn(subject == null ? text : subject.name() + ": " + text);
    }

    public String subjectName() {
        return subject == null ? "" : subject.name();
    }
}
