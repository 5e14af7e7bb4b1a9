package muster.coordinator.state;

import java.util.List;
import java.util.Map;
import muster.coordinator.plan.Listing;
import org.jspecify.annotations.Nullable;

/** The member list that leader nodes keep sealed, so that a new store knows even of members that are dead. */
public record Roster(
        String formation,
        List<Member> members,
        List<String> revokedKeys,
        List<String> revokedNames,
        Ledger finish,
        long finishSerial) {
    /** Enough of a node to evict it. */
    public record Member(
            String name,
            String role,
            String key,
            String address,
            @Nullable Listing listing,
            @Nullable String machineId,
            Map<String, Value> values) {}
}
