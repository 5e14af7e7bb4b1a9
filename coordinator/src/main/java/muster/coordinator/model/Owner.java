package muster.coordinator.model;

/**
 * The Terraform state that a cluster belongs to.
 *
 * @param state an id that lives and dies with that state
 */
public record Owner(String state, String workspace) {}
