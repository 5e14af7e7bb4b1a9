package muster.coordinator.engine.quorum;

/** What can take a voter out of service. */
public enum Action {
    /** It is drained, leaves or is evicted, so the system has one voter fewer. */
    REMOVE,
    /** It may be down for a while, and stays a voter. */
    CHANGE,
    /** It becomes a cluster of one, and every other voter is left out. */
    RECOVER
}
