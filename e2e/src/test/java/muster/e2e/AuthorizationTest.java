package muster.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.Signature;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
import muster.coordinator.pki.Authority;
import muster.coordinator.pki.MasterKey;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Wire;
import muster.protocol.Message;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Tls;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Every message, from every kind of certificate, over real TLS. */
class AuthorizationTest {
    private static final String STRANGER = "Refused Hello";

    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest
    @CsvSource({
        "node, Refused Hello Welcomed Booting Kept Result Output Left LogPage FileRequest",
        "coordinator, Refused Welcome Renew Remember KeepRoster Trust Shelve Run Stop Recall Forget Leave Reset ReadLog StopLog FileReply Answer",
        "operator, Refused Ask Order",
        "viewer, Refused Ask",
        "self-signed, " + STRANGER,
        "other-cluster, " + STRANGER,
        "expired, " + STRANGER,
        "signed-by-a-node, " + STRANGER
    })
    void onlyWhatTheTableAllowsIsDelivered(String sender, String allowed)
            throws IOException, ReflectiveOperationException {
        lab.plan(Lab.PLAN);
        Authority authority = lab.keys().authority();
        Credential credential = credential(sender, authority);
        Wire listener = lab.own(Wire.listen(
                lab.address("listener"), 7423, authority.tls(Identity.Kind.COORDINATOR), link -> new Message.Ping()));
        List<String> delivered = new ArrayList<>();
        for (Class<?> type : Message.class.getPermittedSubclasses()) {
            try (Wire wire = Wire.dial(lab.address("listener"), 7423, new Tls(() -> credential, authority.pin()))) {
                listener.awaitArrival();
                wire.send((Message) sampleOf(type));
                wire.link().close();
                listener.awaitHangUp()
                        .forEach(message -> delivered.add(message.getClass().getSimpleName()));
            }
        }
        assertThat(delivered).containsExactlyInAnyOrder(allowed.split(" "));
    }

    private static Credential credential(String sender, Authority authority) {
        Instant past = Instant.now().minusSeconds(3_600);
        Instant future = Instant.now().plusSeconds(3_600);
        return switch (sender) {
            case "self-signed" -> Credential.generate();
            case "other-cluster" ->
                new Authority(MasterKey.parse(MasterKey.generate(), "key"), "lab")
                        .credential(Identity.Kind.COORDINATOR, "x", past, future);
            case "expired" -> authority.credential(Identity.Kind.OPERATOR, "x", past, past.plusSeconds(60));
            case "signed-by-a-node" -> {
                Credential node = authority.credential(Identity.Kind.NODE, "x", past, future);
                X509Certificate forged = Certificates.build(
                        "Muster authority",
                        new Identity("lab", Identity.Kind.COORDINATOR, "none", "x"),
                        node.chain().get(0).getPublicKey().getEncoded(),
                        past,
                        future,
                        body -> sign(node, body));
                yield new Credential(node.key(), List.of(forged, node.chain().get(1)));
            }
            default -> authority.credential(Identity.Kind.valueOf(sender.toUpperCase(Locale.ROOT)), "x", past, future);
        };
    }

    private static byte[] sign(Credential signer, byte[] body) {
        try {
            Signature signature = Signature.getInstance("SHA256withECDSA");
            signature.initSign(signer.key());
            signature.update(body);
            return signature.sign();
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }

    /** By reflection, so that a new kind of message is tested from the day that it is added. */
    private static Object sampleOf(Class<?> type) throws ReflectiveOperationException {
        if (!type.isRecord()) {
            return type.isEnum()
                    ? type.getEnumConstants()[0]
                    : Map.of(
                                    String.class,
                                    "",
                                    List.class,
                                    List.of(),
                                    Map.class,
                                    Map.of(),
                                    int.class,
                                    0,
                                    long.class,
                                    0L,
                                    byte[].class,
                                    new byte[0],
                                    boolean.class,
                                    false)
                            .get(type);
        }
        Class<?>[] types = Stream.of(type.getRecordComponents())
                .map(component -> component.getType())
                .toArray(Class<?>[]::new);
        List<Object> values = new ArrayList<>();
        for (Class<?> inner : types) {
            values.add(sampleOf(inner));
        }
        return type.getDeclaredConstructor(types).newInstance(values.toArray());
    }
}
