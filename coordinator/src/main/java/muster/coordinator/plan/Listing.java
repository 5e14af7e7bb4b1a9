package muster.coordinator.plan;

import muster.protocol.Endpoint;
import org.jspecify.annotations.Nullable;

/**
 * One entry of the node list.
 *
 * @param connect where to dial, if not the address
 * @param id the machine's identity; a new one means that it was replaced
 */
public record Listing(
        String name,
        String role,
        @Nullable Endpoint address,
        @Nullable Endpoint connect,
        @Nullable String id) {
    /** Absent for a node that is expected to dial in. */
    public @Nullable Endpoint target() {
        return connect == null ? address : connect;
    }
}
