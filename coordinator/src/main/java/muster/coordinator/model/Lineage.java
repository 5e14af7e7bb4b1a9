package muster.coordinator.model;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import muster.coordinator.plan.Listing;
import org.jspecify.annotations.Nullable;

/**
 * What a run can show of which cluster it means, beyond its store and its list.
 *
 * @param inherited the state is older than its id, so a store that names no state is its own
 * @param earlier the list of the last run that succeeded, where members are sought that the store does not know
 * @param lost why there may be such a list that could not be had, or empty
 */
public record Lineage(@Nullable Owner owner, boolean inherited, List<Listing> earlier, String lost) {
    public static final Lineage NONE = new Lineage(null, false, List.of(), "");

    /** For a store that names no state: whether it holds this state's cluster. */
    public boolean claims(List<NodeRecord> stored, List<Listing> listed) {
        Map<String, Listing> byName = listed.stream().collect(Collectors.toMap(Listing::name, node -> node));
        return inherited
                || stored.stream()
                        .anyMatch(node -> !node.key().isEmpty()
                                && node.listing() != null
                                && byName.containsKey(node.name())
                                && node.listing().isSameEntryAs(byName.get(node.name())));
    }
}
