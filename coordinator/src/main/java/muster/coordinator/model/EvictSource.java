package muster.coordinator.model;

/** Where a role's {@code evict} steps stood when the plan last had that role. */
public enum EvictSource {
    NONE,
    TOP_LEVEL,
    OWN
}
