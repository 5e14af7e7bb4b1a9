package muster.coordinator.engine.machine;

/**
 * A machine that has yet to finish starting up.
 *
 * @param since by the coordinator's clock
 * @param passedOver its steps have been let go on all the same
 */
public record Settling(boolean failed, String detail, long since, boolean passedOver) {}
