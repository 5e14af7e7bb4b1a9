package muster.coordinator.model;

import java.util.List;

/**
 * What the engine may know of the cluster's keys.
 *
 * @param trusted the pins that agents should trust, the oldest first; empty to leave them as they are
 * @param issuers changes whenever a {@code certificate} step would write other authorities, or have another sign
 * @param resealing nodes may have copies that were sealed with the key before
 */
public record Keying(List<String> trusted, String issuers, boolean resealing) {
    public static final Keying NONE = new Keying(List.of(), "", false);
}
