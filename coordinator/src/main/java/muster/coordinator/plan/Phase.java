package muster.coordinator.plan;

import muster.protocol.util.Text;

/** When a list of steps runs, in the order of a node's life. A plan has a key for each. */
public enum Phase {
    SETUP(Runs.ON_NODE, Repeats.NEVER),
    INIT(Runs.ON_NODE, Repeats.NEVER),
    ADMIT(Runs.ON_HELPER, Repeats.EACH_PASS),
    JOIN(Runs.ON_NODE, Repeats.NEVER),
    READY(Runs.ON_NODE, Repeats.EACH_PASS),
    CONFIGURE(Runs.ON_NODE, Repeats.ON_CHANGE),
    FINISH(Runs.ON_HELPER, Repeats.ON_CHANGE),
    LEAVE(Runs.ON_NODE, Repeats.NEVER),
    EVICT(Runs.ON_HELPER, Repeats.NEVER);

    private enum Runs {
        ON_NODE,
        /** On a member of the leader role, for another node or for the cluster. */
        ON_HELPER
    }

    /** When a step that succeeded runs again. */
    public enum Repeats {
        NEVER,
        EACH_PASS,
        ON_CHANGE
    }

    private final Runs runs;
    private final Repeats repeats;

    Phase(Runs runs, Repeats repeats) {
        this.runs = runs;
        this.repeats = repeats;
    }

    public String key() {
        return Text.lower(this);
    }

    /** It runs once for the cluster, so a role cannot have its own. */
    public boolean isClusterWide() {
        return this == INIT || this == FINISH;
    }

    public boolean isDelegated() {
        return runs == Runs.ON_HELPER;
    }

    public boolean isDeparture() {
        return this == LEAVE || this == EVICT;
    }

    public Repeats repeats() {
        return repeats;
    }

    /** It runs again when its inputs change. */
    public boolean reruns() {
        return repeats == Repeats.ON_CHANGE;
    }

    /** How the ids of its steps start. */
    public String idPrefix() {
        return key() + ":";
    }
}
