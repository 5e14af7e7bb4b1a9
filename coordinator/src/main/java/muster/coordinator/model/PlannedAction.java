package muster.coordinator.model;

/**
 * One thing that a dry run says would happen.
 *
 * @param wave things in the same wave would happen together
 * @param action run, leave, hooks or note
 * @param step the label of a step, or empty
 */
public record PlannedAction(int wave, String node, String action, String step, String why) {}
