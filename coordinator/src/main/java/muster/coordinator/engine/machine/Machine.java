package muster.coordinator.engine.machine;

import muster.coordinator.engine.run.Run;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Roster;
import muster.coordinator.plan.Listing;
import muster.protocol.Message;
import org.jspecify.annotations.Nullable;

/** One machine under one name, or a blank that keeps a name for a machine that has yet to enrol. */
public final class Machine {
    /** Whoever has a place for this machine in a system, and stores it. */
    public interface Watcher {
        void changed();

        void linked(Message.Report report);

        void unlinked(long session);

        /** A try to reach it has ended. */
        void reachChanged();
    }

    private final String name;
    private final String key;
    private final Watcher watcher;
    private final Contact contact;
    private String role;
    private Placement placement = Placement.NONE;
    private boolean former;
    private @Nullable String token;
    private boolean namedByToken;

    /** @param key the fingerprint of its agent's key; empty for a blank */
    public Machine(String name, String role, String key, Run run, Watcher watcher) {
        this.name = name;
        this.role = role;
        this.key = key;
        this.watcher = watcher;
        contact = new Contact(this, run);
    }

    public String name() {
        return name;
    }

    public String role() {
        return role;
    }

    public String key() {
        return key;
    }

    public Contact contact() {
        return contact;
    }

    public boolean isEnrolled() {
        return !key.isEmpty();
    }

    public boolean isListed() {
        return placement.listed();
    }

    /** Another machine has taken its name. */
    public boolean isFormer() {
        return former;
    }

    /** How it was last listed; absent for a machine that named itself. */
    public @Nullable Listing listing() {
        return placement.listing();
    }

    /** The entry that is known to mean this very machine. */
    public @Nullable Listing place() {
        return placement.place();
    }

    /** Its entry when it was last known to be the machine meant, if the list has given another id or address since. */
    public @Nullable Listing foundAt() {
        return placement.foundAt();
    }

    /** Its entry in the list has another id or address, and no machine has been found to match that. */
    public boolean awaitsSuccessor() {
        return foundAt() != null;
    }

    /** The list's id is not the one that this machine enrolled under. */
    public boolean isSuperseded() {
        return placement.isSuperseded();
    }

    /** A machine that was listed so could run beside this one, since they are not dialled at one address. */
    public boolean isApartFrom(@Nullable Listing other) {
        return placement.isApartFrom(other);
    }

    public @Nullable String machineId() {
        return placement.machineId();
    }

    /** The name of the token that it enrolled with. */
    public @Nullable String token() {
        return token;
    }

    /** Its token is good for no other name. */
    public boolean isNamedByToken() {
        return namedByToken;
    }

    /** No operator gave it its name. */
    public boolean namedItself() {
        return listing() == null && !namedByToken;
    }

    public void unlist() {
        placement = placement.unlisted();
        watcher.changed();
    }

    /**
     * @param atListedAddress it is the machine that the list means
     * @param byToken its token is good for its name alone
     */
    public void identify(boolean atListedAddress, boolean byToken) {
        placement = listing() != null && atListedAddress ? Placement.at(listing(), isListed()) : placement;
        namedByToken = byToken;
    }

    /** It dialled in to an empty store, which could not tell whether it is the machine that the list means. */
    public void recallId(String id, boolean member) {
        placement = placement.withId(id, member);
        watcher.changed();
    }

    // The rest change its name's holder or its role, so they are for a machine that is in no index at the time.

    public void restore(NodeRecord record) {
        placement = new Placement(record.listing(), record.listed(), record.machineId(), record.foundAt());
        former = record.former();
        token = record.token();
        contact.restore(record);
    }

    /** @param earlier whatever had its name */
    public void enrol(@Nullable String tokenName, @Nullable Machine earlier) {
        token = tokenName;
        if (earlier != null) {
            placement = Placement.at(
                    earlier.isListed() || earlier.isEnrolled() ? earlier.listing() : null, earlier.isListed());
            contact.takeTarget(earlier.contact);
        }
    }

    /** @param holder whatever has its name, which it takes unless it is to be a former one */
    public void recall(Roster.Member member, @Nullable Machine holder, boolean asFormer) {
        placement = new Placement(member.listing(), false, member.machineId(), null);
        former = asFormer;
        contact.assumeTried(true);
        if (holder != null && !asFormer) {
            placement = holder.isListed() ? placement.under(holder.placement) : placement;
            contact.takeAttempts(holder.contact);
        }
    }

    /** For a blank, in the place of a machine that is forgotten. */
    public void keepPlaceOf(Machine gone) {
        placement = new Placement(gone.listing(), gone.isListed(), null, null);
        contact.succeed(gone.contact);
    }

    /** @param member only a member is sought where it was */
    public void list(Listing next, boolean member) {
        Listing listing = listing();
        role = isEnrolled() ? role : next.role();
        if (listing != null && !listing.isSameEntryAs(next) && next.target() != null) {
            contact.dropTarget();
        }
        contact.tryAgain();
        placement = placement.relisted(next, member);
    }

    /** @param stillDialled it stays a member until its turn to go */
    public void yieldName(boolean stillDialled) {
        placement = placement.setAside();
        former = true;
        if (stillDialled) {
            contact.yieldTarget();
        } else {
            contact.dropTarget();
            contact.assumeTried(true);
        }
    }

    /** Takes its name and entry back from the machine that was to succeed it. */
    public void reclaimName(Machine holder) {
        former = false;
        placement = placement.under(holder.placement);
        contact.takeTarget(holder.contact);
    }

    Watcher watcher() {
        return watcher;
    }
}
