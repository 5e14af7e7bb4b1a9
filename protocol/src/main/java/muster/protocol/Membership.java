package muster.protocol;

import java.util.List;

/**
 * What a node must remember of its place in the cluster.
 *
 * @param digest names this content in the acknowledgement
 * @param sealed the coordinator's own record of the node, which the node cannot read or forge
 * @param member whether it may have joined, and so must run its hooks when it leaves
 * @param summary one line for {@code muster-agent status}
 */
public record Membership(String digest, String sealed, boolean member, String summary, Hooks hooks) {
    /** When a stopping agent leaves. */
    public enum LeaveOn {
        POWEROFF,
        STOP,
        NEVER
    }

    /**
     * @param needs systemd units that must outlast the hooks
     */
    public record Hooks(List<Hook> steps, LeaveOn leaveOn, long timeoutMillis, List<String> needs) {
        public static final Hooks NONE = new Hooks(List.of(), LeaveOn.NEVER, 0, List.of());
    }

    /**
     * @param fatal its failure skips the later hooks
     */
    public record Hook(Task task, boolean fatal) {}
}
