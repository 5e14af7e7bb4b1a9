package muster.coordinator.sim;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import muster.protocol.Task;

/** Checks that what was revoked gets no secret, from the moment that the operator was told that it is safe. */
final class Bans {
    static final String TOKEN = "leaked";

    private final Set<String> keys = new HashSet<>();
    private int firstBoundRun = Integer.MAX_VALUE;
    private boolean copyLost;
    private boolean storeLost;

    boolean areInForce() {
        return firstBoundRun != Integer.MAX_VALUE;
    }

    /** Coordinators of earlier runs may be at work on other stores, and cannot know. */
    void enforce(int run, List<String> revokedKeys) {
        firstBoundRun = run;
        keys.addAll(revokedKeys);
    }

    boolean covers(Machine machine) {
        return keys.contains(machine.key);
    }

    void leaderForgot() {
        copyLost |= areInForce();
    }

    void storeLost() {
        storeLost |= areInForce();
    }

    void given(int run, Pipe pipe, Task task) {
        boolean banned = keys.contains(pipe.key) || pipe.machine.token.equals(TOKEN);
        // A known limit: the store, and leaders that kept copies, can all be lost.
        World.require(
                !banned || task.secrets().isEmpty() || run < firstBoundRun || (copyLost && storeLost),
                () -> "promise 4: the revoked " + pipe.machine.name() + " was sent a secret, in " + task.label());
    }
}
