package muster.coordinator.pki;

import java.security.KeyPair;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;
import muster.protocol.tls.Anchors;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Succession;
import muster.protocol.tls.Tls;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;
import org.bouncycastle.asn1.x509.Extension;
import org.jspecify.annotations.Nullable;

/** A cluster's certificate authority: the same for anyone who has the key and the cluster's name. */
public final class Authority {
    public static final Duration NODE_LIFETIME = Duration.ofDays(30);

    /** A coordinator's or operator's certificate is good for this long before and after it is made. */
    public static final Duration CLOCK_TOLERANCE = Duration.ofHours(6);

    private static final String ISSUER = "Muster authority";

    private final String cluster;
    private final SigningKey key;
    private final byte[] publicKey;
    private @Nullable X509Certificate certificate;

    public Authority(MasterKey master, String cluster) {
        this.cluster = cluster;
        this.key = new SigningKey(master, cluster, "authority");
        this.publicKey = key.publicKey();
    }

    public String pin() {
        return Digests.hex(publicKey);
    }

    public List<X509Certificate> issue(
            Identity.Kind kind,
            String role,
            String name,
            PublicKey holder,
            Instant from,
            Instant until,
            Extension... more) {
        Identity identity = new Identity(cluster, kind, role, name);
        return List.of(
                Certificates.build(ISSUER, identity, holder.getEncoded(), from, until, key::sign, more), certificate());
    }

    /** With a new key. */
    public Credential credential(Identity.Kind kind, String name, Instant from, Instant until, Extension... more) {
        KeyPair pair = Certificates.newKeyPair();
        return new Credential(pair.getPrivate(), issue(kind, "none", name, pair.getPublic(), from, until, more));
    }

    /** A short-lived credential that is made anew every ten minutes, and never stored. */
    public Tls tls(Identity.Kind kind) {
        return tls(kind, List.of(), List.of(pin()));
    }

    /** What shows an agent of any of these that this one has taken their place. */
    Extension[] successionFrom(List<Authority> earlier) {
        List<X509Certificate> pairs = earlier.stream()
                .flatMap(before -> Stream.of(
                        before.certificate(),
                        Certificates.build(
                                ISSUER, null, publicKey, Instant.EPOCH, Certificates.FOREVER, before.key::sign)))
                .toList();
        return pairs.isEmpty() ? new Extension[0] : new Extension[] {Succession.of(pairs)};
    }

    Tls tls(Identity.Kind kind, List<Authority> earlier, List<String> trusted) {
        return new Tls(
                new Supplier<>() {
                    private @Nullable Credential current;
                    private Instant made = Instant.EPOCH;

                    @Override
                    public synchronized Credential get() {
                        Instant now = Instant.now();
                        if (current == null || Duration.between(made, now).abs().toMinutes() >= 10) {
                            made = now;
                            current = credential(
                                    kind,
                                    Text.lower(kind),
                                    now.minus(CLOCK_TOLERANCE),
                                    now.plus(CLOCK_TOLERANCE),
                                    successionFrom(earlier));
                        }
                        return current;
                    }
                },
                () -> new Anchors(trusted, false));
    }

    private synchronized X509Certificate certificate() {
        if (certificate == null) {
            certificate = Certificates.build(ISSUER, null, publicKey, Instant.EPOCH, Certificates.FOREVER, key::sign);
        }
        return certificate;
    }
}
