package muster.coordinator.engine.member;

import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * What {@code ${role.ROLE.*}} gives.
 *
 * @param complete every node that the role counts on is known, with its address
 */
public record RoleFacts(Map<String, String> byName, boolean complete) {
    static final RoleFacts UNKNOWN = new RoleFacts(Map.of(), false);

    static RoleFacts of(Set<Node> expected, int count) {
        List<String> addresses = expected.stream()
                .map(Node::address)
                .filter(address -> !address.isEmpty())
                .toList();
        return new RoleFacts(
                Map.of(
                        "addresses", String.join(",", addresses),
                        "names", expected.stream().map(Node::name).collect(Collectors.joining(",")),
                        "count", String.valueOf(Math.max(count, expected.size()))),
                addresses.size() == expected.size() && expected.size() >= count);
    }
}
