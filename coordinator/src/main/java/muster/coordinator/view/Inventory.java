package muster.coordinator.view;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import muster.coordinator.api.StatusReport;
import muster.coordinator.model.NodeState;
import muster.protocol.util.Json;
import org.jspecify.annotations.Nullable;

/** An Ansible inventory with a group per role. It is JSON, which Ansible's YAML reader takes. */
public final class Inventory {
    private record Machine(String ansibleHost, @Nullable String musterAddress, NodeState musterState) {}

    private record HostGroup(Map<String, Machine> hosts) {}

    private Inventory() {}

    public static String render(List<StatusReport.NodeView> nodes) {
        Map<String, HostGroup> groups = new TreeMap<>();
        for (StatusReport.NodeView node : nodes) {
            String host = node.host() == null ? node.address() : node.host();
            if (node.expected() && host != null) {
                groups.computeIfAbsent(node.role().replaceAll("[.-]", "_"), role -> new HostGroup(new TreeMap<>()))
                        .hosts()
                        .put(node.name(), new Machine(host, node.address(), node.state()));
            }
        }
        return Json.pretty(groups) + "\n";
    }
}
