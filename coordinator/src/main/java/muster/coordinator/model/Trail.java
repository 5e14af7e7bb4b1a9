package muster.coordinator.model;

import java.util.List;
import muster.coordinator.plan.Listing;

/**
 * Where a cluster may be whose members the store does not know. It is stored until it has been followed to its end.
 *
 * @param earlier a node list from before this one
 * @param lost sentences on why there may be such a list that could not be had, and what to do; or empty
 */
public record Trail(List<Listing> earlier, Source source, String lost) {
    public static final Trail NONE = new Trail(List.of(), Source.FIRST_APPLY, "");

    /** Where the list is from. */
    public enum Source {
        /** No run has succeeded since there was last no cluster, so there may be none. */
        FIRST_APPLY,
        LAST_APPLY,
        /** Whose word is good even for the machines of an earlier state. */
        OPERATOR,
        /** Another Terraform state or module, whose cluster has this key and name and was not seen to be destroyed. */
        EARLIER_STATE
    }

    public static Trail lostFor(String why) {
        return new Trail(
                List.of(),
                Source.LAST_APPLY,
                "Their addresses are not known, since " + why
                        + ". Put the earlier node list in MUSTER_EARLIER_NODES, and run this again.");
    }
}
