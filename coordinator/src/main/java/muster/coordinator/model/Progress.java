package muster.coordinator.model;

import org.jspecify.annotations.Nullable;

/**
 * A node's place in the cluster. The node keeps a sealed copy, from which a lost store is rebuilt.
 *
 * @param writer the store whose coordinator wrote it
 * @param formation its outputs are filled in for the leader role only
 * @param owner absent unless a Terraform module has driven it
 * @param goal the one that it was last driven by
 */
public record Progress(
        long serial,
        String writer,
        Stage stage,
        @Nullable Formation formation,
        long admittedAt,
        StepLogRecord ledger,
        Admission admission,
        @Nullable Recovery recovery,
        @Nullable Owner owner,
        GoalRecord.@Nullable Mark goal) {
    public Progress(
            long serial,
            String writer,
            Stage stage,
            @Nullable Formation formation,
            long admittedAt,
            StepLogRecord ledger) {
        this(serial, writer, stage, formation, admittedAt, ledger, Admission.NONE, null, null, null);
    }
}
