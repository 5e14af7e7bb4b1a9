package muster.coordinator.model;

/**
 * The member that last had a node's name, for as long as the next machine of that name has yet to join.
 *
 * @param evicted the formed system was told to drop it, whatever its own disk still says
 * @param mayReturn it left by itself, so it comes back by its key and needs no live token
 */
public record Predecessor(String key, boolean evicted, boolean mayReturn) {}
