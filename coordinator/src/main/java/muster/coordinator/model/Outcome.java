package muster.coordinator.model;

import muster.coordinator.Exit;

/** How a request ended. The message is empty when the nodes' own reasons say it all. */
public record Outcome(Exit exit, String message) {
    public static final Outcome DONE = new Outcome(Exit.DONE, "");
}
