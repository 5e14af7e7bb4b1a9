package muster.coordinator.trial;

import muster.protocol.util.Text;

/** What a recipe is held to, in the order of the test. */
public enum Promise {
    FORM("forms a cluster, though an agent is killed in init", true),
    AGAIN("runs again with nothing to do", false),
    LOSE_STORE("goes on without its store", false),
    DETECT("knows the cluster that a machine is in", false),
    RESUME("has no step that a crash leaves to an operator", false),
    GROW("grows", true),
    KILL_AGENT("joins and leaves, though the agent is killed in each step", true),
    CHANGE("changes a setting", true),
    CHECK("fails its check where the daemon is down", true),
    EVICT("evicts a voter that died", true),
    REPLACE("replaces every voter", true),
    POWER_OFF("keeps its quorum when most voters power off together", true),
    ALL_OFF("comes back after all power off together", true),
    POWER_CUT("comes back after all lose power", true),
    RECOVER("reports a lost quorum, and recovers it", true),
    SHRINK("shrinks to one voter", true),
    WRITES("loses no acknowledged write", false),
    DOWN("goes down", true);

    private final String sentence;
    private final boolean changesCluster;

    Promise(String sentence, boolean changesCluster) {
        this.sentence = sentence;
        this.changesCluster = changesCluster;
    }

    public String word() {
        return Text.lower(this).replace('_', '-');
    }

    public String sentence() {
        return sentence;
    }

    /** If it is broken, nobody knows what state the cluster is in, and the test ends. */
    boolean changesCluster() {
        return changesCluster;
    }
}
