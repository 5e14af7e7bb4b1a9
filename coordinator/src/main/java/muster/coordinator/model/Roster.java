package muster.coordinator.model;

import java.util.List;
import java.util.Map;
import muster.coordinator.plan.Listing;
import org.jspecify.annotations.Nullable;

/**
 * What leader nodes keep sealed, so that a new store knows even of members that are dead, and of what was revoked.
 *
 * @param formation empty before there is one, when there are no members either
 * @param partial its store was still being rebuilt, so there may be members that it does not name
 * @param prints as in {@link ClusterRecord}
 */
public record Roster(
        String formation,
        List<Member> members,
        List<String> revokedKeys,
        List<String> revokedNames,
        StepLogRecord finish,
        long finishSerial,
        boolean partial,
        @Nullable List<SecretPrint> prints,
        Map<String, EvictSource> evictSources,
        GoalRecord goal,
        List<IssuedCertificate> revokedCertificates) {
    /** Enough of a node to evict it, and to give others its outputs while it is away. */
    public record Member(
            String name,
            String role,
            String key,
            String address,
            @Nullable Listing listing,
            @Nullable String machineId,
            Map<String, Value> values) {}
}
