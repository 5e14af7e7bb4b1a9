package muster.coordinator.engine.quorum;

/**
 * One voter, as the gate is told of it.
 *
 * @param proven it has worked as a member, so it has had a copy of the data
 */
public record Voter(String name, Health health, boolean proven) {
    /** What fresh answers say of a voter. */
    public enum Health {
        /** It is a member at rest, and every answer says that it works. */
        WORKING,
        /** Some answer says that it votes, though it is not a member at rest or another answer disagrees. */
        VOTING,
        /** A step is changing it, and may take it down at any moment. */
        CHANGING,
        /** Its machine answers, and nothing says that it votes. */
        FAILING,
        /** Its machine does not answer, and nothing says that it votes. */
        AWAY,
        /** An answer is still on its way. */
        UNASKED
    }

    boolean votes() {
        return health == Health.WORKING || health == Health.VOTING;
    }

    boolean answers() {
        return health != Health.AWAY;
    }
}
