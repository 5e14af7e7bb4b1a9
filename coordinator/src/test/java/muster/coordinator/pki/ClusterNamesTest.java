package muster.coordinator.pki;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.PublicKey;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import muster.protocol.Names;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Peer;
import org.junit.jupiter.api.Test;

class ClusterNamesTest {
    /** No name that validates may end in "wrong key", and none that works may be refused. */
    @Test
    void aNameIsRefusedExactlyIfNoCertificateCanHoldIt() {
        MasterKey key = MasterKey.parse(MasterKey.generate(), "key");
        PublicKey holder = Certificates.newKeyPair().getPublic();
        List<String> names =
                new ArrayList<>(List.of("a", "1", "1.2.3.4", "1.2.3.4.", "1.2.3.400", "a.b.", "a".repeat(63)));
        for (int index = 0; names.get(index).length() < 4 || index < 7; index++) {
            String stem = names.get(index);
            Stream.of("a", "1", ".", "-", "_")
                    .filter(next -> stem.length() < 4)
                    .forEach(next -> names.add(stem + next));
        }
        assertThat(names.stream().filter(Names::isValid))
                .hasSizeGreaterThan(200)
                .allSatisfy(name -> {
                    Authority authority = new Authority(key, name);
                    Peer peer = Peer.of(
                            authority.issue(Identity.Kind.NODE, name, name, holder, Instant.EPOCH, Instant.now()),
                            authority.pin());
                    assertThat(Identity.canName(name))
                            .as(name)
                            .isEqualTo(peer.identity().kind() == Identity.Kind.NODE);
                });
    }
}
