package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import muster.agent.journal.Change;
import muster.coordinator.model.NodeState;
import muster.coordinator.pki.Authority;
import muster.coordinator.pki.MasterKey;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wire;
import muster.protocol.Message;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Tls;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TrustTest {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aWrongKeyIsRefusedByTheNodeAndByTheStore() {
        lab.cluster(Lab.PLAN, "m1");
        String key = lab.read("muster.key");
        lab.write("muster.key", MasterKey.generate());
        assertThat(lab.up().exits(4).out()).contains("m1 absent: wrong key or cluster", "Fix: Use the key");
        assertThat(lab.ran()).isEmpty();

        lab.write("muster.key", key);
        assertThat(lab.up().exits(4).err()).contains("wrong key: the store at");
        lab.delete(".muster");
        lab.up().ok();
    }

    @ParameterizedTest
    @CsvSource({"'\"token\": \"', '\"token\": \"x'", "worker, manager", "w1, m1"})
    void anAlteredTokenIsRefused(String from, String to) {
        lab.plan(Lab.PLAN);
        lab.list("m1");
        lab.configure("m1", from.equals("worker") ? "worker" : "manager", from.equals("w1") ? "w1" : "m1");
        lab.write("m1.json", lab.read("m1.json").replace(from, to));
        lab.boot("m1");
        assertThat(lab.up().exits(4).out()).contains("m1 absent: wrong token");
        lab.agent("m1").awaitOutput("wrong token");
        assertThat(lab.ran()).isEmpty();
    }

    @Test
    void aNodeCannotPoseAsTheCoordinator() throws IOException {
        lab.cluster(Lab.PLAN, "m1", "w1");
        lab.up().ok();
        Credential stolen = lab.credentialOf("w1");
        Wire wire = lab.own(Wire.dial(
                lab.address("m1"),
                7423,
                new Tls(() -> stolen, lab.keys().authority().pin())));

        assertThat(wire.awaitClose())
                .containsExactly(new Message.Refused(
                        Message.Refused.Cause.NOT_A_COORDINATOR,
                        "the certificate of node 'w1' is not a coordinator's"));
        lab.agent("m1").awaitOutput("is not a coordinator's");
        assertThat(lab.node("m1").state()).isEqualTo(NodeState.READY);
    }

    /** The second case is a node that outlived its certificate while no coordinator ran, and whose store is gone too. */
    @ParameterizedTest
    @ValueSource(ints = {2, -2})
    void aCertificateNearOrPastItsEndIsRenewed(int daysLeft) throws IOException {
        lab.cluster(Lab.PLAN, "m1");
        lab.up().ok();
        lab.agent("m1").terminate();
        Credential before = lab.credentialOf("m1");
        Instant end = Instant.now().plus(Duration.ofDays(daysLeft));
        lab.journalOf("m1")
                .record(new Change.Named(
                        "m1",
                        Certificates.encode(lab.keys()
                                .authority()
                                .issue(
                                        Identity.Kind.NODE,
                                        "manager",
                                        "m1",
                                        before.chain().get(0).getPublicKey(),
                                        end.minus(Authority.NODE_LIFETIME),
                                        end))));
        lab.write("m1.json", lab.read("m1.json").replace("\"token\": \"", "\"token\": \"void"));
        lab.boot("m1");
        lab.delete(".muster");
        lab.up().ok();

        Credential after = lab.credentialOf("m1");
        assertThat(after.fingerprint()).isEqualTo(before.fingerprint());
        assertThat(after.chain().get(0).getNotAfter().toInstant())
                .isAfter(Instant.now().plus(Duration.ofDays(29)));
        assertThat(lab.ran()).containsExactly("init m1");
    }

    @Test
    void aNodeGetsOnlyTheValuesThatItsStepsName() {
        lab.cluster(Lab.PLAN.replace("worker: {}", "worker: {join: [{run: 'true'}]}"), "m1", "w1");
        Run up = lab.up().ok();
        assertThat(List.of(lab.bytesUnder("state-w1"), lab.bytesUnder(".muster"), up.all()))
                .noneMatch(text -> text.contains(lab.read("token").strip()));
    }
}
