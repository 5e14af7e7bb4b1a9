package muster.coordinator.pki;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.security.KeyPair;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.function.Supplier;
import muster.protocol.tls.Certificates;
import muster.protocol.tls.Credential;
import muster.protocol.tls.Identity;
import muster.protocol.tls.Tls;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;
import org.bouncycastle.asn1.sec.SECObjectIdentifiers;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.crypto.digests.SHA256Digest;
import org.bouncycastle.crypto.ec.CustomNamedCurves;
import org.bouncycastle.crypto.params.ECDomainParameters;
import org.bouncycastle.crypto.params.ECPrivateKeyParameters;
import org.bouncycastle.crypto.signers.DSADigestSigner;
import org.bouncycastle.crypto.signers.ECDSASigner;
import org.bouncycastle.crypto.signers.HMacDSAKCalculator;
import org.bouncycastle.math.ec.FixedPointCombMultiplier;
import org.jspecify.annotations.Nullable;

/** A cluster's certificate authority: the same for anyone who has the key and the cluster's name. */
public final class Authority {
    public static final Duration NODE_LIFETIME = Duration.ofDays(30);

    /** A coordinator's or operator's certificate is good for this long before and after it is made. */
    public static final Duration CLOCK_TOLERANCE = Duration.ofHours(6);

    private static final ECDomainParameters CURVE = new ECDomainParameters(CustomNamedCurves.getByName("secp256r1"));
    private static final String ISSUER = "Muster authority";

    private final String cluster;
    private final ECPrivateKeyParameters key;
    private final byte[] publicKey;
    private @Nullable X509Certificate certificate;

    public Authority(MasterKey master, String cluster) {
        this.cluster = cluster;
        // FIPS 186-5 A.2.1: extra bits, reduced into [1, n - 1].
        BigInteger scalar = new BigInteger(1, master.derive(cluster, "authority", 48))
                .mod(CURVE.getN().subtract(BigInteger.ONE))
                .add(BigInteger.ONE);
        this.key = new ECPrivateKeyParameters(scalar, CURVE);
        byte[] point =
                new FixedPointCombMultiplier().multiply(CURVE.getG(), scalar).getEncoded(false);
        try {
            publicKey = new SubjectPublicKeyInfo(
                            new AlgorithmIdentifier(X9ObjectIdentifiers.id_ecPublicKey, SECObjectIdentifiers.secp256r1),
                            point)
                    .getEncoded();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public String pin() {
        return Digests.hex(publicKey);
    }

    public List<X509Certificate> issue(
            Identity.Kind kind, String role, String name, PublicKey holder, Instant from, Instant until) {
        Identity identity = new Identity(cluster, kind, role, name);
        return List.of(
                Certificates.build(ISSUER, identity, holder.getEncoded(), from, until, this::sign), certificate());
    }

    /** With a new key. */
    public Credential credential(Identity.Kind kind, String name, Instant from, Instant until) {
        KeyPair pair = Certificates.newKeyPair();
        return new Credential(pair.getPrivate(), issue(kind, "none", name, pair.getPublic(), from, until));
    }

    /** A short-lived credential that is made anew every ten minutes, and never stored. */
    public Tls tls(Identity.Kind kind) {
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
                                    kind, Text.lower(kind), now.minus(CLOCK_TOLERANCE), now.plus(CLOCK_TOLERANCE));
                        }
                        return current;
                    }
                },
                pin());
    }

    private synchronized X509Certificate certificate() {
        if (certificate == null) {
            certificate = Certificates.build(ISSUER, null, publicKey, Instant.EPOCH, Certificates.FOREVER, this::sign);
        }
        return certificate;
    }

    /** Its nonces are deterministic, as in RFC 6979, so every coordinator makes the same certificate for the authority. */
    private byte[] sign(byte[] body) {
        DSADigestSigner signer =
                new DSADigestSigner(new ECDSASigner(new HMacDSAKCalculator(new SHA256Digest())), new SHA256Digest());
        signer.init(true, key);
        signer.update(body, 0, body.length);
        return signer.generateSignature();
    }
}
