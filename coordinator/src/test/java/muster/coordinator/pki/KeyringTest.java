package muster.coordinator.pki;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.model.KeyProgress;
import muster.coordinator.model.Origin;
import muster.protocol.Grant;
import muster.protocol.tls.Anchors;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;
import muster.protocol.tls.Succession;
import org.junit.jupiter.api.Test;

/** The key file through a rotation, and whom each side then believes. */
class KeyringTest {
    private static final MasterKey OLD = MasterKey.parse("01".repeat(32), "key");
    private static final MasterKey NEW = MasterKey.parse("02".repeat(32), "key");
    private static final ClusterKeys BEFORE = ClusterKeys.derive(OLD, "c");
    private static final Grant NAMED = new Grant("server", "s1", "default", 0);
    private static final Grant LISTED_GROUP = new Grant("listed", null, "default", 0);
    private static final Grant DIALLING_GROUP = new Grant("dialling", null, "default", 0);

    @Test
    void onlyUserDataThatIsInUseAndCannotEnrolAStrangerIsKept() {
        ClusterKeys after = rotated(true);

        assertThat(Stream.of(NAMED, LISTED_GROUP)).allSatisfy(grant -> {
            assertThat(after.forUserData(grant, false).tokens().tokenFor(grant))
                    .isEqualTo(BEFORE.tokens().tokenFor(grant));
            assertThat(standingOf(grant, after)).isEqualTo(Origin.Standing.KEPT);
        });
        assertThat(after.forUserData(LISTED_GROUP, true)).isSameAs(after);
        assertThat(Stream.of(
                        DIALLING_GROUP,
                        new Grant("server", "s2", "default", 0),
                        new Grant("other", "s1", "default", 0)))
                .allSatisfy(grant -> {
                    assertThat(after.forUserData(grant, false)).isSameAs(after);
                    assertThat(standingOf(grant, after)).isEqualTo(Origin.Standing.RETIRED);
                });
        assertThat(standingOf(NAMED, rotated(false))).isEqualTo(Origin.Standing.RETIRED);
    }

    @Test
    void anAgentFollowsASuccessionForwardOnly() {
        ClusterKeys after = rotated(true);

        assertThat(kindOf(after.coordinator(Instant.EPOCH, Certificates.FOREVER), BEFORE))
                .isEqualTo(Identity.Kind.COORDINATOR);
        assertThat(kindOf(BEFORE.coordinator(Instant.EPOCH, Certificates.FOREVER), after))
                .isEqualTo(Identity.Kind.STRANGER);
    }

    /** A node chooses the key that its own certificate is for, and could choose that of an authority of its making. */
    @Test
    void aNodesCertificateNamesNoSuccessor() {
        Authority forged = new Authority(NEW, "c");
        PublicKey forgedKey = forged.credential(Identity.Kind.NODE, "n", Instant.EPOCH, Instant.EPOCH)
                .chain()
                .get(1)
                .getPublicKey();
        List<X509Certificate> own = BEFORE.authority()
                .issue(Identity.Kind.NODE, "worker", "w1", forgedKey, Instant.EPOCH, Certificates.FOREVER);
        Credential claim = forged.credential(
                Identity.Kind.COORDINATOR,
                "coordinator",
                Instant.EPOCH,
                Certificates.FOREVER,
                Succession.of(List.of(own.get(1), own.get(0))));

        assertThat(kindOf(claim, BEFORE)).isEqualTo(Identity.Kind.STRANGER);
    }

    @Test
    void anotherClusterWithTheSameFileIsNotMovedAlong() {
        Keyring reissuing =
                Keyring.of(OLD).begin("c", NEW, true).advance(new KeyProgress(List.of(), List.of(), List.of()));

        assertThat(ClusterKeys.derive(reissuing, "other").keying())
                .isEqualTo(ClusterKeys.derive(OLD, "other").keying());
    }

    @Test
    void aLineThatIsCutShortIsRefusedWhole() {
        String line = Keyring.of(OLD).begin("c", NEW, true).text();

        assertThatThrownBy(() -> Keyring.parse(line.substring(0, line.length() - 8), "muster.key"))
                .hasMessageContaining("Restore the whole line");
    }

    private static ClusterKeys rotated(boolean keepsUserData) {
        KeyProgress progress = new KeyProgress(
                List.of(),
                Stream.of(NAMED, LISTED_GROUP, DIALLING_GROUP)
                        .map(grant -> new KeyProgress.UserDataInUse(
                                "n",
                                new Origin(BEFORE.authority().pin(), grant, Origin.Standing.CURRENT),
                                !grant.equals(DIALLING_GROUP),
                                grant.equals(LISTED_GROUP)))
                        .toList(),
                List.of());
        Keyring ring = Keyring.of(OLD).begin("c", NEW, keepsUserData);
        while (ring.rotation() != null) {
            ring = Keyring.parse(ring.advance(progress).text(), "key");
        }
        return ClusterKeys.derive(ring, "c");
    }

    private static Origin.Standing standingOf(Grant grant, ClusterKeys keys) {
        return keys.originOf(grant, Grant.proof(BEFORE.tokens().tokenFor(grant), "a", "b"), "a", "b")
                .orElseThrow()
                .standing();
    }

    private static Identity.Kind kindOf(Credential shown, ClusterKeys believed) {
        return Peer.of(shown.chain(), new Anchors(believed.trustedPins(), true))
                .identity()
                .kind();
    }
}
