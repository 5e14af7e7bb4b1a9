package muster.coordinator.model;

import java.util.List;

/**
 * How far the revocations have come.
 *
 * @param missed the leaders that should keep them, and have not said that they do
 * @param safe enough keep them for any new store to learn of them
 */
public record Delivery(List<String> reached, List<String> missed, boolean safe) {}
