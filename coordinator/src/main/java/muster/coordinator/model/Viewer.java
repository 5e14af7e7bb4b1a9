package muster.coordinator.model;

/**
 * The longest-lived credential that is known of one viewer.
 *
 * @param issuer the pin of the authority that signed it
 */
public record Viewer(String name, long expires, String issuer) {}
