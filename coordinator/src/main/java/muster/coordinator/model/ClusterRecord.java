package muster.coordinator.model;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What is known of the cluster as a whole.
 *
 * @param store a random name for this store, within which terms are ordered
 * @param retired the ids of formations that were taken down
 * @param revokedNames tokens as {@code token/NAME}, and viewers as {@code viewer/NAME}
 * @param counts how many nodes each role expects
 * @param refusal why no progress is allowed, or empty
 * @param rebuilding this store began empty, and has yet to hear from enough leaders to know what was revoked
 * @param prints absent while some secret that steps were given may have no print
 * @param evictSources by role
 * @param systemId what {@code detect} prints on a member, once that is known
 * @param recoverable the plan has {@code recover} steps
 * @param goalKnownTo who has run that goal through this store, and so has seen it; absent if it was only heard of
 * @param destroyed Terraform has destroyed its owner
 * @param memberWarnings where the formed system's last list and this cluster's nodes disagree, or why there was none
 */
public record ClusterRecord(
        String store,
        long term,
        @Nullable Formation formation,
        List<String> retired,
        boolean down,
        StepLogRecord finish,
        long finishSerial,
        Status finishStatus,
        List<String> revokedNames,
        String leader,
        Map<String, Integer> counts,
        String refusal,
        boolean rebuilding,
        @Nullable List<SecretPrint> prints,
        Map<String, EvictSource> evictSources,
        @Nullable String systemId,
        boolean recoverable,
        @Nullable Owner owner,
        @Nullable Trail trail,
        GoalRecord goal,
        @Nullable String goalKnownTo,
        boolean destroyed,
        @Nullable Authorities authorities,
        List<IssuedCertificate> revokedCertificates,
        List<String> memberWarnings) {

    public static ClusterRecord blank(String store) {
        return new ClusterRecord(
                store,
                0,
                null,
                List.of(),
                false,
                StepLogRecord.EMPTY,
                0,
                Status.READY,
                List.of(),
                "",
                Map.of(),
                "",
                true,
                List.of(),
                Map.of(),
                null,
                false,
                null,
                null,
                GoalRecord.NONE,
                null,
                false,
                null,
                List.of(),
                List.of());
    }
}
