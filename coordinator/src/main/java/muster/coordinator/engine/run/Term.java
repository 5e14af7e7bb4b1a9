package muster.coordinator.engine.run;

import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.Effect;

/** This coordinator's place among those that have held the store. An agent obeys no earlier one again. */
public final class Term {
    private static final long LONGEST_JUMP = 1_000_000;

    private final Outbox outbox;
    private final String store;
    private long number;

    public Term(ClusterRecord record, Outbox outbox) {
        this.outbox = outbox;
        store = record.store();
        number = record.term() + 1;
    }

    public String store() {
        return store;
    }

    public long number() {
        return number;
    }

    /** For a store restored from a backup. Only the lock's holder can commit this, so a deposed one gains nothing. */
    public void overtake(long seen) {
        if (seen > number && seen - number < LONGEST_JUMP) {
            number = seen + 1;
            outbox.storeCluster();
        }
    }

    /** A welcome always follows a write, which only the lock's holder can make. */
    public void welcome(long session, String name, String role) {
        outbox.storeCluster();
        outbox.emit(new Effect.Welcome(session, name, role, store, number));
    }
}
