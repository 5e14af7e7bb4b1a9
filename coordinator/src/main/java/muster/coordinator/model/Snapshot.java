package muster.coordinator.model;

import java.util.List;
import java.util.function.UnaryOperator;

/** All records at one moment. */
public record Snapshot(ClusterRecord cluster, List<NodeRecord> nodes, List<String> revokedKeys) {
    public Snapshot withEachNode(UnaryOperator<NodeRecord> change) {
        return new Snapshot(cluster, nodes.stream().map(change).toList(), revokedKeys);
    }
}
