package muster.coordinator.engine;

import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import muster.coordinator.plan.Plan;

/** The nodes of one role, indexed so that no event needs to scan them. {@link Cluster#index} keeps the sets true. */
final class Group {
    static final Comparator<Node> BY_NAME =
            Comparator.comparing((Node node) -> node.name).thenComparing(node -> node.former ? node.key : "");

    final String role;
    final TreeSet<Node> all = new TreeSet<>(BY_NAME);
    final TreeSet<Node> expected = new TreeSet<>(BY_NAME);
    final Set<Node> expectedAway = new LinkedHashSet<>();
    final Set<Node> unprobed = new LinkedHashSet<>();
    final Set<Node> slotHolders = new LinkedHashSet<>();
    final Set<Node> stalledRolls = new LinkedHashSet<>();
    final Set<Node> departing = new LinkedHashSet<>();
    final Set<Node> members = new LinkedHashSet<>();
    final Set<Node> silent = new LinkedHashSet<>();
    final Set<Node> slotQueue = new LinkedHashSet<>();
    /** Those in the queue that also wait for a stopped change to go on. */
    final Set<Node> behindRoll = new LinkedHashSet<>();

    /** What {@code ${role.ROLE.*}} gives, by fact. */
    Map<String, String> facts = Map.of();

    boolean factsComplete;
    boolean factsStale = true;

    Group(String role) {
        this.role = role;
    }

    /** One that has not been tried yet may be holding a slot that an empty store does not know of. */
    boolean hasFreeSlot(int parallel) {
        return parallel == Plan.Role.UNLIMITED || (unprobed.isEmpty() && slotHolders.size() < parallel);
    }

    /** Returns whether they changed. */
    boolean refreshFacts(int count) {
        List<String> addresses = expected.stream()
                .map(node -> node.address)
                .filter(address -> !address.isEmpty())
                .toList();
        Map<String, String> fresh = Map.of(
                "addresses", String.join(",", addresses),
                "names", expected.stream().map(node -> node.name).collect(Collectors.joining(",")),
                "count", String.valueOf(Math.max(count, expected.size())));
        boolean complete = addresses.size() == expected.size() && expected.size() >= count;
        boolean changed = complete != factsComplete || !fresh.equals(facts);
        facts = fresh;
        factsComplete = complete;
        factsStale = false;
        return changed;
    }
}
