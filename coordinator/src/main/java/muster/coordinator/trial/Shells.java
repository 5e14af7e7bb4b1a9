package muster.coordinator.trial;

import java.time.Duration;

/** A way onto the machines that does not pass through their agents, and so works while a coordinator has those. */
public interface Shells {
    /** Runs shell text as the agent's user. */
    Ran run(String node, String script, Duration limit);

    /** The agent's state folder. */
    default String stateOf(String node) {
        return "/var/lib/muster";
    }

    /** Where the test keeps a copy of the recipe. */
    default String copyOn(String node) {
        return "/opt/muster-recipe-test";
    }

    default boolean areUnderSystemd() {
        return true;
    }
}
