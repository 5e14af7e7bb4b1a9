package muster.coordinator.plan;

import muster.protocol.util.Text;

/** When a list of steps runs. */
public enum Phase {
    SETUP,
    INIT,
    ADMIT,
    JOIN,
    READY,
    CONFIGURE,
    FINISH,
    LEAVE,
    EVICT;

    public String key() {
        return Text.lower(this);
    }

    /** It runs once for the cluster, so a role cannot have its own. */
    public boolean isClusterWide() {
        return this == INIT || this == FINISH;
    }

    /** It runs again when its inputs change. */
    public boolean reruns() {
        return this == CONFIGURE || this == FINISH;
    }
}
