package muster.coordinator.model;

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
        return "stage " + (ordinal() + 1) + " of " + values().length + " (" + task + ")";
    }
}
