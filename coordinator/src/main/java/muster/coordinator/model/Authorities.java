package muster.coordinator.model;

import java.util.List;
import muster.protocol.util.Digests;

/**
 * Whose the authorities of {@code certificate} steps are. They derive from the key, the cluster's name and this.
 *
 * @param sharedPins the keys under which the cluster was formed by a release that gave every workspace the same
 */
public record Authorities(String workspace, List<String> sharedPins) {
    public static final String DEFAULT_WORKSPACE = "default";

    public static Authorities of(String workspace) {
        return new Authorities(workspace, List.of());
    }

    /** What a certificate's stamp must hold for it to be current. */
    public String digestWith(Keying keying) {
        return sharedPins.containsAll(keying.trusted())
                ? keying.issuers()
                : Digests.of(List.of(
                        keying.issuers(),
                        workspace,
                        keying.trusted().stream().map(sharedPins::contains).toList()));
    }
}
