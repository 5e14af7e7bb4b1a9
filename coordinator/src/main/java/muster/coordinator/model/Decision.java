package muster.coordinator.model;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What to store, all together, and then what to do.
 *
 * @param deleted the ids of node records
 * @param links of the nodes whose records or links changed; for readers, and not for the store
 */
public record Decision(
        @Nullable ClusterRecord cluster,
        List<NodeRecord> nodes,
        List<String> deleted,
        List<String> revokedKeys,
        List<AuditEvent> events,
        List<Effect> effects,
        List<LinkState> links) {}
