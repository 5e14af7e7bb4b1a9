package muster.coordinator.model;

import org.jspecify.annotations.Nullable;

/**
 * A node's place in the cluster. The node keeps a sealed copy, from which a lost store is rebuilt.
 *
 * @param writer the store whose coordinator wrote it
 * @param formation its outputs are filled in for the leader role only
 * @param owner absent unless a Terraform module has driven it
 */
public record Progress(
        long serial,
        String writer,
        Stage stage,
        @Nullable Formation formation,
        long admittedAt,
        StepLogRecord ledger,
        @Nullable Owner owner) {
    public Progress(
            long serial,
            String writer,
            Stage stage,
            @Nullable Formation formation,
            long admittedAt,
            StepLogRecord ledger) {
        this(serial, writer, stage, formation, admittedAt, ledger, null);
    }

    /** Without the parts and the warnings. They change along with the rest, and the first release, which drops them, must see no change in that. */
    public Progress withoutParts() {
        return new Progress(
                serial,
                writer,
                stage,
                formation,
                admittedAt,
                new StepLogRecord(ledger.steps(), ledger.values(), ledger.applied(), ledger.pass(), ledger.helper()),
                owner);
    }
}
