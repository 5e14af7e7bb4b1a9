package muster.coordinator.sim;

import java.security.GeneralSecurityException;
import java.security.KeyPairGenerator;
import java.security.SecureRandom;
import java.security.spec.ECGenParameterSpec;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.pki.ClusterKeys;
import muster.protocol.tls.Anchors;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;

/** The same in every JVM, since fingerprints decide the order of some records. */
public final class Keys {
    public static final List<Credential> OF_NODES = generate();

    /** As an agent sees it. */
    public static final Peer COORDINATOR = new Peer(
            new Identity("sim", Identity.Kind.COORDINATOR, "none", "coordinator"),
            "coordinator",
            OF_NODES.get(0).chain().get(0).getPublicKey(),
            0,
            Long.MAX_VALUE);

    private Keys() {}

    /** With its real certificates. */
    static Peer coordinatorOf(ClusterKeys keys, Anchors anchors) {
        return Peer.of(keys.coordinator(Instant.EPOCH, Certificates.FOREVER).chain(), anchors);
    }

    private static List<Credential> generate() {
        try {
            SecureRandom seeded = SecureRandom.getInstance("SHA1PRNG");
            seeded.setSeed(1);
            KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
            generator.initialize(new ECGenParameterSpec("secp256r1"), seeded);
            return Stream.generate(generator::generateKeyPair)
                    .limit(64)
                    .map(pair -> new Credential(
                            pair.getPrivate(),
                            List.of(Certificates.signedBy(pair.getPrivate(), Identity.STRANGER, pair.getPublic()))))
                    .toList();
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }
}
