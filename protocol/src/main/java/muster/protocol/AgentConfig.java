package muster.protocol;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a node boots with. Any process on the node may read it, so it holds no more than a pin and an enrolment token.
 *
 * @param caPin the SHA-256 of the public key of the cluster's certificate authority
 * @param listen where to wait for a coordinator; absent on a node that only dials
 */
public record AgentConfig(
        int version,
        String cluster,
        String role,
        @Nullable String node,
        String caPin,
        String token,
        String tokenName,
        long tokenExpires,
        @Nullable String listen,
        List<String> coordinators) {
    public static final int VERSION = 1;

    public Grant grant() {
        return new Grant(role, node, tokenName, tokenExpires);
    }
}
