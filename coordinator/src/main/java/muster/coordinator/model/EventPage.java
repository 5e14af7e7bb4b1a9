package muster.coordinator.model;

import java.util.List;

/** Some events of the audit trail, as they are stored together. */
public record EventPage(long number, List<AuditEvent> events) {}
