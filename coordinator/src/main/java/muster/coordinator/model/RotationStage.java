package muster.coordinator.model;

import java.util.List;

/** How far a change of the cluster's key has come. */
public enum RotationStage {
    TRUST("trust both keys"),
    REISSUE("reissue and reseal with the new key"),
    DROP("drop the old key");

    private final String task;

    RotationStage(String task) {
        this.task = task;
    }

    public String describe() {
        return "stage " + (List.of(values()).indexOf(this) + 1) + " of " + values().length + " (" + task + ")";
    }
}
