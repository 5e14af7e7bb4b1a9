package muster.coordinator.pki;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import muster.protocol.Grant;
import muster.protocol.util.Digests;
import muster.protocol.util.Json;

/** Enrolment tokens. One is a MAC of what it grants, so none needs storing and none can be widened. */
public final class Tokens {
    private final byte[] key;

    public Tokens(MasterKey master, String cluster) {
        this.key = master.derive(cluster, "enrolment", 32);
    }

    public String tokenFor(Grant grant) {
        List<String> claims = List.of(
                grant.role(),
                grant.node() == null ? "*" : "=" + grant.node(),
                grant.name(),
                String.valueOf(grant.expires()));
        return Base64.getUrlEncoder().withoutPadding().encodeToString(Digests.hmac(key, Json.text(claims)));
    }

    /** A digest that may be kept in the open, since no guess at the text can be tested without the key. */
    public String disguise(String text) {
        return HexFormat.of().formatHex(Digests.hmac(key, "disguise " + text));
    }

    public boolean verify(Grant grant, String proof, String agentKey, String coordinatorKey) {
        return MessageDigest.isEqual(
                Grant.proof(tokenFor(grant), agentKey, coordinatorKey).getBytes(UTF_8), proof.getBytes(UTF_8));
    }

    /** What a machine with no agent shows, in the clear, to be sent one. It enrols nobody. */
    public String ticketFor(String name) {
        return HexFormat.of().formatHex(Digests.hmac(key, "ticket " + name), 0, 16);
    }
}
