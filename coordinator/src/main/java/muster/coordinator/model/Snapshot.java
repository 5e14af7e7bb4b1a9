package muster.coordinator.model;

import java.util.List;

/** All records at one moment. */
public record Snapshot(ClusterRecord cluster, List<NodeRecord> nodes, List<String> revokedKeys) {}
