package muster.coordinator.model;

import java.util.List;
import muster.coordinator.plan.Listing;

/**
 * Where a cluster may be whose members the store does not know. It is stored until it has been followed to its end.
 *
 * @param earlier a node list from before this one
 * @param formed that list is known to have had a cluster, so silence there is no leave to form another
 * @param lost why there may be such a list that could not be had, or empty
 */
public record Trail(List<Listing> earlier, boolean formed, String lost) {
    public static final Trail NONE = new Trail(List.of(), false, "");
}
