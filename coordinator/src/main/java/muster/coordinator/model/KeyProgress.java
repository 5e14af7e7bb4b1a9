package muster.coordinator.model;

import java.util.List;

/**
 * How a stage of a rotation stands, once nothing more is under way.
 *
 * @param userData of the machines that have been in reach
 * @param unheard machines that are no members and out of reach, and may yet turn up
 */
public record KeyProgress(List<Laggard> laggards, List<UserDataInUse> userData, List<String> unheard) {
    /** A node that has yet to get through. */
    public record Laggard(String node, Why why) {}

    /** @param dialled the list has an address for its machine */
    public record UserDataInUse(String node, Origin origin, boolean listed, boolean dialled) {
        /** A group's token that dials in would let the old key enrol any stranger. */
        public boolean mayBeKept() {
            return origin.standing() != Origin.Standing.RETIRED
                    && (origin.grant().node() != null || dialled);
        }
    }

    /** What holds one back. */
    public enum Why {
        OLD_AGENT,
        /** It is in a rotation that another copy of the key file began. */
        OTHER_ROTATION,
        /** Out of reach, and its agent may be too old to follow later. */
        AWAY_WITH_OLD_AGENT,
        AWAY,
        UNLISTED,
        /** Its own status says. */
        NOT_READY
    }

    public List<String> heldBy(Why... reasons) {
        return laggards.stream()
                .filter(laggard -> List.of(reasons).contains(laggard.why()))
                .map(Laggard::node)
                .toList();
    }

    /** One that is away can follow the first two stages when it is back, but not the last. */
    public boolean completes(RotationStage stage) {
        return laggards.stream().allMatch(laggard -> laggard.why() == Why.AWAY && stage == RotationStage.TRUST);
    }
}
