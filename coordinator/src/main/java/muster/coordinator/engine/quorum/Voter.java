package muster.coordinator.engine.quorum;

/**
 * One voter, as the gate is told of it.
 */
public record Voter(String name, Health health, Tenure tenure) {
    /** How far it has come as a member. */
    public enum Tenure {
        /** It has begun to join. It may have its vote, get it at any moment, or never. */
        UNSURE,
        /** It has a vote, and has yet to work as a member. */
        NEW,
        /** It has worked as a member, so it has had a copy of the data. */
        PROVEN
    }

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

    boolean proven() {
        return tenure == Tenure.PROVEN;
    }

    boolean answers() {
        return health != Health.AWAY;
    }
}
