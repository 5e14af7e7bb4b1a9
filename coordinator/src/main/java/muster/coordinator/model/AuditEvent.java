package muster.coordinator.model;

/**
 * One line of the audit trail.
 *
 * @param node empty for the cluster as a whole
 * @param by whose request led to it
 */
public record AuditEvent(long at, String kind, String node, String detail, String by) {}
