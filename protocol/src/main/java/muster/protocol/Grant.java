package muster.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.HexFormat;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/**
 * What an enrolment token is good for.
 *
 * @param node the one name it allows; absent in a group token
 * @param name what to revoke it by
 * @param expires epoch seconds, or 0 for never
 */
public record Grant(String role, @Nullable String node, String name, long expires) {
    /** Binds the token to both keys of one TLS handshake, so that a copy of the proof is of no use elsewhere. */
    public static String proof(String token, String agentKey, String coordinatorKey) {
        return HexFormat.of()
                .formatHex(Digests.hmac(token.getBytes(UTF_8), "enrol " + agentKey + " " + coordinatorKey));
    }
}
