package muster.coordinator.model;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.plan.Listing;
import org.jspecify.annotations.Nullable;

/**
 * What a run can show of which cluster it means, beyond its store and its list.
 *
 * @param inherited for a state that has no id of its own yet, its digest of the node list; otherwise empty
 * @param selected the Terraform workspace that is selected where the command was given
 */
public record Lineage(
        @Nullable Owner owner,
        String inherited,
        Trail trail,
        @Nullable String selected) {
    public static final Lineage NONE = new Lineage(null, "", Trail.NONE);

    public Lineage(@Nullable Owner owner, String inherited, Trail trail) {
        this(owner, inherited, trail, null);
    }

    public static Lineage in(@Nullable String workspace) {
        return new Lineage(null, "", Trail.NONE, workspace);
    }

    /** This list or the earlier one names a machine on record, by its address or its id. */
    public boolean sharesAMachine(List<NodeRecord> stored, List<Listing> listed) {
        Map<String, List<Listing>> byName =
                Stream.concat(listed.stream(), trail.earlier().stream()).collect(Collectors.groupingBy(Listing::name));
        return stored.stream()
                .anyMatch(node -> !node.key().isEmpty()
                        && node.listing() != null
                        && byName.getOrDefault(node.name(), List.of()).stream()
                                .anyMatch(entry -> isSameMachine(entry, requireNonNull(node.listing()))));
    }

    private static boolean isSameMachine(Listing entry, Listing stored) {
        return entry.isSameEntryAs(stored)
                || (entry.target() != null && stored.target() != null && entry.mayBeSameMachineAs(stored));
    }
}
