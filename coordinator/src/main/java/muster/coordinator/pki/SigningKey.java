package muster.coordinator.pki;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigInteger;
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

/** An ECDSA key on P-256 that derives from the cluster's key, for one purpose. */
public final class SigningKey {
    private static final ECDomainParameters CURVE = new ECDomainParameters(CustomNamedCurves.getByName("secp256r1"));

    private final ECPrivateKeyParameters key;

    SigningKey(MasterKey master, String cluster, String purpose) {
        // FIPS 186-5 A.2.1: extra bits, reduced into [1, n - 1].
        BigInteger scalar = new BigInteger(1, master.derive(cluster, purpose, 48))
                .mod(CURVE.getN().subtract(BigInteger.ONE))
                .add(BigInteger.ONE);
        this.key = new ECPrivateKeyParameters(scalar, CURVE);
    }

    /** As a SubjectPublicKeyInfo, in DER. */
    public byte[] publicKey() {
        byte[] point = new FixedPointCombMultiplier()
                .multiply(CURVE.getG(), key.getD())
                .getEncoded(false);
        try {
            return new SubjectPublicKeyInfo(
                            new AlgorithmIdentifier(X9ObjectIdentifiers.id_ecPublicKey, SECObjectIdentifiers.secp256r1),
                            point)
                    .getEncoded();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Its nonces are deterministic, as in RFC 6979, so every coordinator makes the same certificate for the authority. */
    public byte[] sign(byte[] body) {
        DSADigestSigner signer =
                new DSADigestSigner(new ECDSASigner(new HMacDSAKCalculator(new SHA256Digest())), new SHA256Digest());
        signer.init(true, key);
        signer.update(body, 0, body.length);
        return signer.generateSignature();
    }
}
