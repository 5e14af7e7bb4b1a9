package muster.coordinator.sim;

import java.util.Map;
import java.util.Set;
import muster.coordinator.model.Decision;
import muster.coordinator.model.Effect;
import muster.coordinator.model.NodeRecord;
import muster.protocol.Task;

/** Plays the system being formed. Machines and coordinators tell it all that they do, and it throws if a promise is broken. */
interface FormedSystem {
    int nextKey();

    Bans bans();

    /** Returns the step's outputs. */
    Map<String, String> takeEffect(Machine machine, Task task);

    /** Returns the hook's exit code. */
    int runHook(Machine machine, Task task, World world);

    /** Whether the step, as things stand now, can work. */
    default boolean allows(Machine machine, Task task) {
        return true;
    }

    boolean hasTakenEffect(Machine machine, Task task);

    void decided(Decision decision);

    default void started(Machine machine, Task task) {}

    default void ended(Machine machine, Task task, int code) {}

    default void leaving(Machine machine) {}

    default void died(Machine machine) {}

    default void left(Machine machine) {}

    default void stopped(Machine machine, boolean powerOff) {}

    /** The agent has a new key and an empty journal. */
    default void reborn(Machine machine) {}

    default void recorded(NodeRecord node) {}

    default void ordered(Effect.Run run, Set<String> storedTokens) {}
}
