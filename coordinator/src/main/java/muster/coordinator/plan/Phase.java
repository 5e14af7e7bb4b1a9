package muster.coordinator.plan;

import java.util.List;
import muster.protocol.util.Text;

/** When a list of steps runs, in the order of a node's life. A plan has a key for each. */
public enum Phase {
    SETUP(Runs.ON_NODE, Recurrence.NEVER),
    DETECT(Runs.ON_NODE, Recurrence.EACH_PASS),
    PREPARE(Runs.ON_NODE, Recurrence.ON_CHANGE),
    INIT(Runs.ON_NODE, Recurrence.NEVER),
    ADMIT(Runs.ON_HELPER, Recurrence.EACH_PASS),
    JOIN(Runs.ON_NODE, Recurrence.NEVER),
    READY(Runs.ON_NODE, Recurrence.EACH_PASS),
    CHECK(Runs.ON_NODE, Recurrence.EACH_PASS),
    CONFIGURE(Runs.ON_NODE, Recurrence.ON_CHANGE),
    FINISH(Runs.ON_HELPER, Recurrence.ON_CHANGE),
    RECOVER(Runs.ON_NODE, Recurrence.EACH_PASS),
    MEMBERS(Runs.ON_NODE, Recurrence.EACH_PASS),
    LEADS(Runs.ON_NODE, Recurrence.EACH_PASS),
    DRAIN(Runs.ON_HELPER, Recurrence.EACH_PASS),
    LEAVE(Runs.ON_NODE, Recurrence.NEVER),
    EVICT(Runs.ON_HELPER, Recurrence.NEVER);

    private enum Runs {
        ON_NODE,
        /** On a member of the leader role, for another node or for the cluster. */
        ON_HELPER
    }

    /** When a step that succeeded runs again. */
    public enum Recurrence {
        NEVER,
        EACH_PASS,
        ON_CHANGE
    }

    private final Runs runs;
    private final Recurrence recurrence;

    Phase(Runs runs, Recurrence recurrence) {
        this.runs = runs;
        this.recurrence = recurrence;
    }

    public String key() {
        return Text.lower(this);
    }

    /** It runs once for the cluster, so a role cannot have its own. */
    public boolean isClusterWide() {
        return this == INIT || this == FINISH || this == MEMBERS;
    }

    public boolean isDelegated() {
        return runs == Runs.ON_HELPER;
    }

    /** A helper has others to serve, and a check must change nothing. */
    public boolean mayReboot() {
        return !isDelegated() && recurrence != Recurrence.EACH_PASS;
    }

    /** It only asks the formed system a question, so its steps are not journaled and may run at any time. */
    public boolean isProbe() {
        return this == DETECT || this == CHECK || this == MEMBERS || this == LEADS;
    }

    public boolean isDeparture() {
        return this == DRAIN || this == LEAVE || this == EVICT;
    }

    public Recurrence recurrence() {
        return recurrence;
    }

    /** Its steps are a part of a member's change. */
    public boolean changesMembers() {
        return this == PREPARE || this == CONFIGURE;
    }

    /** It runs again when its inputs change. */
    public boolean reruns() {
        return recurrence == Recurrence.ON_CHANGE;
    }

    /** How the ids of its steps start. */
    public String idPrefix() {
        return key() + ":";
    }

    /** How the keys start under which its steps' outputs are stored. */
    public List<String> scopesOfOutputs() {
        return this == INIT ? List.of("init.", "node.") : List.of(isDelegated() ? key() + "." : "node.");
    }
}
