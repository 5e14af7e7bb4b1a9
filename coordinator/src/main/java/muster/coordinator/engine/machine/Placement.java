package muster.coordinator.engine.machine;

import java.util.Objects;
import muster.coordinator.plan.Listing;
import org.jspecify.annotations.Nullable;

/**
 * How a machine stands to the node list.
 *
 * @param listing how its name was last listed; absent for a node that named itself
 * @param listed whether that entry is in the current list
 * @param machineId the list's {@code id} when it was last known to be the machine meant
 * @param foundAt its entry at that time, if the list has given another id or address since
 */
record Placement(
        @Nullable Listing listing,
        boolean listed,
        @Nullable String machineId,
        @Nullable Listing foundAt) {
    static final Placement NONE = new Placement(null, false, null, null);

    /** For the machine that an entry means. */
    static Placement at(@Nullable Listing listing, boolean listed) {
        return new Placement(listing, listed, listing == null ? null : listing.id(), null);
    }

    /** The entry that is known to mean this very machine. */
    @Nullable
    Listing place() {
        return foundAt == null ? listing : foundAt;
    }

    boolean isSuperseded() {
        return listing != null && listing.id() != null && !listing.id().equals(machineId);
    }

    boolean isApartFrom(@Nullable Listing other) {
        Listing own = place();
        return own != null
                && other != null
                && !own.mayBeSameMachineAs(other)
                && (other.target() == null || !Objects.equals(other.target(), own.target()));
    }

    /** @param member only a member is sought where it was */
    Placement relisted(Listing next, boolean member) {
        boolean hadNoId = listing == null ? machineId == null : listing.id() == null;
        return new Placement(next, true, hadNoId ? next.id() : machineId, null)
                .lastSeenAt(!member ? null : listing == null ? byId(next) : place());
    }

    /** It has the name's entry from the holder of that name, whatever machine the entry means. */
    Placement under(Placement holder) {
        return new Placement(holder.listing == null ? place() : holder.listing, holder.listed, machineId, null)
                .lastSeenAt(place());
    }

    Placement withId(String id, boolean member) {
        Placement known = new Placement(listing, listed, id, null);
        return known.lastSeenAt(member && listing != null ? known.byId(listing) : null);
    }

    Placement unlisted() {
        return new Placement(listing, false, machineId, foundAt);
    }

    /** Another machine has its name and entry. */
    Placement setAside() {
        return new Placement(place(), false, machineId, null);
    }

    private Placement lastSeenAt(@Nullable Listing place) {
        return new Placement(
                listing,
                listed,
                machineId,
                place == null || listing == null || listing.mayBeSameMachineAs(place) ? null : place);
    }

    private @Nullable Listing byId(Listing entry) {
        return machineId == null ? null : new Listing(entry.name(), entry.role(), null, null, machineId);
    }
}
