package muster.coordinator.engine.poll;

import static java.util.Objects.requireNonNullElse;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.engine.member.Node;
import muster.coordinator.model.SystemMember;
import muster.coordinator.plan.AddressRule;

/**
 * The formed system's own list, with each entry paired to at most one node.
 *
 * @param strangers the entries that are no node's
 * @param vouched the leader that printed it passes its check, so what it says of health can be believed
 */
public record SystemView(Map<Node, SystemMember> byNode, List<SystemMember> strangers, boolean vouched) {
    /** Two machines may share a name or an address, so the surest pairs are made first, and members that stay have first pick. */
    static SystemView of(List<SystemMember> entries, List<Node> nodes, boolean vouched) {
        SystemView view = new SystemView(new HashMap<>(), new ArrayList<>(entries), vouched);
        // Where a dead machine's entry looks just like its successor's, the one that works is the successor's.
        view.strangers.sort(Comparator.comparing(entry -> Boolean.FALSE.equals(entry.healthy())));
        Map<String, Long> perHost =
                entries.stream().collect(Collectors.groupingBy(SystemMember::host, Collectors.counting()));
        for (boolean enlisted : List.of(true, false)) {
            List<Node> some = nodes.stream()
                    .filter(node -> node.stage().enlisted() == enlisted && (enlisted || node.isExpected()))
                    .sorted(Comparator.comparing(Node::isGoing))
                    .toList();
            List<Node> staying = some.stream().filter(node -> !node.isGone()).toList();
            Function<SystemMember, String> ownHost =
                    entry -> perHost.getOrDefault(entry.host(), 0L) == 1 ? entry.host() : "";
            Function<SystemMember, String> name = entry -> requireNonNullElse(entry.name(), "");
            view.pair(
                    some,
                    node -> Stream.of(node.name() + " " + hostOf(node)),
                    entry -> entry.name() + " " + entry.host());
            view.pair(some, node -> Stream.of(hostOf(node)), ownHost);
            view.pair(staying, node -> Stream.of(node.name()), name);
            // The system may know a node by another of its addresses, or by the IP address of its listed name.
            view.pair(
                    some,
                    node -> node.contact().addresses().stream()
                            .map(own -> AddressRule.canonical(own.ip()))
                            .filter(ip -> !ip.startsWith("127.") && !ip.equals("::1")),
                    ownHost);
            // An entry at another IP address is an earlier machine of that name, and must not keep a node from being
            // out.
            view.pair(
                    some.stream()
                            .filter(node -> !AddressRule.isIp(node.address()))
                            .toList(),
                    node -> Stream.of(node.name()),
                    name);
            view.pair(
                    some,
                    node -> Stream.of(node.name()),
                    entry -> AddressRule.isIp(entry.host()) ? "" : name.apply(entry));
            view.pair(staying, node -> Stream.of(hostOf(node)), SystemMember::host);
        }
        return view;
    }

    public boolean has(Node node) {
        return byNode.containsKey(node);
    }

    Optional<SystemMember> voterOf(Node node) {
        return Optional.ofNullable(byNode.get(node)).filter(SystemMember::isVoter);
    }

    /** The voters that are none of these nodes, such as a stranger, or a worker that someone has promoted. */
    List<SystemMember> votersBesides(List<Node> nodes) {
        return Stream.concat(
                        strangers.stream(),
                        byNode.entrySet().stream()
                                .filter(pair -> pair.getValue().isVoter() && !nodes.contains(pair.getKey()))
                                .map(Map.Entry::getValue))
                .filter(SystemMember::isVoter)
                .sorted(Comparator.comparing(SystemMember::describe))
                .toList();
    }

    boolean callsHealthy(SystemMember member) {
        return vouched && Boolean.TRUE.equals(member.healthy());
    }

    private void pair(
            List<Node> nodes, Function<Node, Stream<String>> keysOfNode, Function<SystemMember, String> keyOfEntry) {
        Map<String, List<Node>> byKey = new HashMap<>();
        nodes.stream()
                .filter(node -> !has(node))
                .forEach(node -> keysOfNode
                        .apply(node)
                        .forEach(key -> byKey.computeIfAbsent(key, unused -> new ArrayList<>())
                                .add(node)));
        byKey.remove("");
        strangers.removeIf(entry -> byKey.getOrDefault(keyOfEntry.apply(entry), List.of()).stream()
                .anyMatch(node -> byNode.putIfAbsent(node, entry) == null));
    }

    private static String hostOf(Node node) {
        return AddressRule.canonical(node.address());
    }
}
