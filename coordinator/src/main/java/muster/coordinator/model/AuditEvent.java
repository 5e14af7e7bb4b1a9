package muster.coordinator.model;

import org.jspecify.annotations.Nullable;

/**
 * One line of the audit trail.
 *
 * @param node empty for the cluster as a whole
 * @param by whose request led to it
 * @param token of an enrolment, the name of the token that was used
 */
public record AuditEvent(
        long at,
        String kind,
        String node,
        String detail,
        String by,
        @Nullable String token) {
    public static final String ENROLLED = "enrolled";
}
