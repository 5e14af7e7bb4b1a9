package muster.coordinator.model;

import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.plan.Listing;
import org.jspecify.annotations.Nullable;

/**
 * One machine under one name.
 *
 * @param key the fingerprint of its agent's key; empty until it enrols
 * @param listing how it was last listed; absent for a node that named itself
 * @param listed whether it is in the current list
 * @param machineId the list's {@code id} when it enrolled
 * @param former another machine has taken its name, and it awaits eviction
 * @param since when its state or step last changed
 * @param token the name of the token that it enrolled with, if that is known
 * @param unhealthy its last check failed, whatever its status has said since
 * @param foundAt how it was listed when it was last known to be the machine meant, if the list has changed since
 */
public record NodeRecord(
        String name,
        String role,
        String key,
        String address,
        @Nullable Listing listing,
        boolean listed,
        @Nullable String machineId,
        boolean former,
        Progress progress,
        @Nullable Removal removal,
        Status status,
        long since,
        boolean connected,
        long lastSeen,
        boolean holdsSlot,
        String release,
        List<Moment> history,
        @Nullable String token,
        @Nullable Predecessor predecessor,
        boolean unhealthy,
        @Nullable Listing foundAt) {

    /** When it entered a state. */
    public record Moment(NodeState state, long at) {}

    /** Its place in the store. */
    public String id() {
        return idOf(name, key, former);
    }

    /** The name in a {@link #handle}. */
    public static String nameIn(String handle) {
        return handle.split("@", 2)[0];
    }

    public static String idOf(String name, String key, boolean former) {
        return former ? "former/" + key : "node/" + name;
    }

    public NodeRecord seenAt(long time) {
        return new NodeRecord(
                name,
                role,
                key,
                address,
                listing,
                listed,
                machineId,
                former,
                progress,
                removal,
                status,
                since,
                connected,
                time,
                holdsSlot,
                release,
                history,
                token,
                predecessor,
                unhealthy,
                foundAt);
    }

    public NodeRecord with(Status shown) {
        return new NodeRecord(
                name,
                role,
                key,
                address,
                listing,
                listed,
                machineId,
                former,
                progress,
                removal,
                shown,
                since,
                connected,
                lastSeen,
                holdsSlot,
                release,
                history,
                token,
                predecessor,
                unhealthy,
                foundAt);
    }

    /** A run begins by dialling each node and asking it afresh. Until it answers, it is what it last was. */
    public NodeRecord asLastKnown() {
        if (history.isEmpty() || !(status.cause() == Cause.CONNECTING || status.cause() == Cause.CHECKING)) {
            return this;
        }
        NodeState last = history.get(history.size() - 1).state();
        return with(last == NodeState.READY ? Status.READY : status.with(last, status.cause(), status.reason()));
    }

    /** The cluster is not ready without it. */
    public boolean expected() {
        return !former && removal == null && (listed || (listing == null && !key.isEmpty()));
    }

    /** What commands know it by: its name or, once another machine has that, its name and address. */
    public String handle() {
        return former ? handleOf(name, address) : name;
    }

    public static String handleOf(String name, String address) {
        return name + "@" + address;
    }

    /** The node list, as these records have it. */
    public static List<Listing> listOf(List<NodeRecord> nodes) {
        return nodes.stream()
                .filter(NodeRecord::listed)
                .flatMap(node -> Stream.ofNullable(node.listing()))
                .toList();
    }
}
