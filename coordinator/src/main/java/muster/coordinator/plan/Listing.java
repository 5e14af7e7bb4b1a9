package muster.coordinator.plan;

import static java.util.Objects.requireNonNullElse;

import java.util.Map;
import java.util.Objects;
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
        @Nullable String id,
        @Nullable Map<String, String> vars) {
    public Listing(
            String name, String role, @Nullable Endpoint address, @Nullable Endpoint connect, @Nullable String id) {
        this(name, role, address, connect, id, null);
    }

    public Map<String, String> ownVars() {
        return requireNonNullElse(vars, Map.of());
    }

    /** They differ in their vars at most. */
    public boolean isSameEntryAs(Listing other) {
        return equals(new Listing(other.name, other.role, other.address, other.connect, other.id, vars));
    }

    /** Absent for a node that is expected to dial in. */
    public @Nullable Endpoint target() {
        return connect == null ? address : connect;
    }

    /** Nothing in it says that the two are different machines. An id that is added or dropped does not. */
    public boolean mayBeSameMachineAs(Listing earlier) {
        return (id == null || earlier.id == null || id.equals(earlier.id))
                && (target() == null
                        || earlier.target() == null
                        || (Objects.equals(address, earlier.address) && Objects.equals(connect, earlier.connect)));
    }
}
