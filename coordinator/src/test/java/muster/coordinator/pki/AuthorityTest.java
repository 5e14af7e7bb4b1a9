package muster.coordinator.pki;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.PublicKey;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.List;
import muster.protocol.tls.Identity;
import muster.protocol.util.Digests;
import org.junit.jupiter.api.Test;

class AuthorityTest {
    /** The digests are of what the first release makes. Nodes pin the authority, and keep its certificate. */
    @Test
    void aKeyGivesTheSameAuthorityAndCertificatesAsInTheRelease() throws CertificateException {
        MasterKey key = MasterKey.parse("01".repeat(32), "key");
        Authority authority = new Authority(key, "prod");
        PublicKey holder = new Authority(key, "other")
                .credential(Identity.Kind.NODE, "n", Instant.EPOCH, Instant.EPOCH)
                .chain()
                .get(1)
                .getPublicKey();

        List<X509Certificate> chain = authority.issue(
                Identity.Kind.NODE,
                "manager",
                "m1",
                holder,
                Instant.parse("2026-01-01T00:00:00Z"),
                Instant.parse("2060-01-01T00:00:00Z"));

        assertThat(authority.pin()).isEqualTo("a1bb74c9f8535edb81049adf3d2ed91045095f7689f6c6fb23564eb6a0f93ea9");
        assertThat(Digests.hex(chain.get(0).getEncoded()))
                .isEqualTo("ab6940e7a1ae00583f4e11ee95fbe9c2e9b70fa42d715736f34ea0a512d2a357");
        assertThat(Digests.hex(chain.get(1).getEncoded()))
                .isEqualTo("277faf297142622e41231c02f7571c1e9c2d06d856e09df49da030b520b969d4");
    }
}
