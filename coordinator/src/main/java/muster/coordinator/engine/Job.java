package muster.coordinator.engine;

import java.util.List;
import muster.coordinator.model.NodeState;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Step;
import org.jspecify.annotations.Nullable;

/**
 * One phase, run for one subject.
 *
 * @param subject absent for {@code finish}, which is the cluster's
 * @param executor the subject itself, or the member that acts for it
 * @param state what the subject shows meanwhile
 */
record Job(Phase phase, List<Step> steps, @Nullable Node subject, StepLog book, Node executor, NodeState state) {
    /** A step's id in a journal that also holds other nodes' steps. */
    String taskId(Step step, Cluster cluster) {
        if (subject == null) {
            return "cluster/" + (cluster.formation == null ? "" : cluster.formation.id()) + "/" + step.id();
        }
        return isDelegated() || step.local() ? prefixFor(subject) + step.id() : step.id();
    }

    static String prefixFor(Node subject) {
        return "for/" + subject.tag() + "/";
    }

    boolean isDelegated() {
        return phase == Phase.ADMIT || phase == Phase.EVICT || phase == Phase.FINISH;
    }

    String subjectName() {
        return subject == null ? "" : subject.name;
    }
}
