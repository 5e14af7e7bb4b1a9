package muster.protocol;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a node must remember of its place in the cluster.
 *
 * @param digest names this content in the acknowledgement
 * @param sealed the coordinator's own record of the node, which the node cannot read or forge
 * @param member whether it may have joined, and so must run its hooks when it leaves
 * @param summary one line for {@code muster-agent status}
 * @param absorbed the steps whose outputs are in the sealed record, and so need be kept nowhere else
 */
public record Membership(
        String digest,
        String sealed,
        boolean member,
        String summary,
        Hooks hooks,
        @Nullable Absorbed absorbed) {
    public Membership(String digest, String sealed, boolean member, String summary, Hooks hooks) {
        this(digest, sealed, member, summary, hooks, null);
    }

    /**
     * @param all every step of the node's own that has ended
     * @param rounds by the ids of steps
     */
    public record Absorbed(boolean all, Map<String, Integer> rounds) {
        public boolean covers(StepResult result) {
            return result.status() == StepResult.Status.DONE
                    && (all || rounds.getOrDefault(result.id(), 0) == result.round());
        }
    }

    /** As a {@code certificate} step names them. */
    public record KeyPlace(String folder, @Nullable String owner) {}
    /** When a stopping agent leaves. */
    public enum LeaveOn {
        POWEROFF,
        STOP,
        NEVER
    }

    /**
     * @param needs systemd units that must outlast the hooks
     * @param keys private keys to delete once it has left
     */
    public record Hooks(
            List<Hook> steps,
            LeaveOn leaveOn,
            long timeoutMillis,
            List<String> needs,
            @Nullable List<KeyPlace> keys) {
        public Hooks(List<Hook> steps, LeaveOn leaveOn, long timeoutMillis, List<String> needs) {
            this(steps, leaveOn, timeoutMillis, needs, null);
        }

        public static final Hooks NONE = new Hooks(List.of(), LeaveOn.NEVER, 0, List.of());
    }

    /**
     * @param fatal its failure skips the later hooks
     */
    public record Hook(Task task, boolean fatal) {}
}
