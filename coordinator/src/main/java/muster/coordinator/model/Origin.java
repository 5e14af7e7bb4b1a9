package muster.coordinator.model;

import muster.protocol.Grant;

/**
 * Which key made a machine's user data, as its token proves.
 *
 * @param pin of that key's authority
 */
public record Origin(String pin, Grant grant, Standing standing) {
    /** What its token is still good for. */
    public enum Standing {
        CURRENT,
        /** Its key was retired, and it was kept so that no machine would be replaced. It is good for a node that is listed. */
        KEPT,
        /** Likewise, for one name that was not listed. */
        KEPT_UNLISTED,
        RETIRED
    }
}
