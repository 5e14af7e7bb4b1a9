package muster.coordinator.model;

/** The states that operators see. */
public enum NodeState {
    ABSENT,
    SETUP,
    WAITING,
    INITIALIZING,
    JOINING,
    CONFIGURING,
    READY,
    FAILED,
    LEAVING,
    LEFT,
    EVICTED
}
