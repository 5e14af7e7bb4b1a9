package muster.coordinator.pki;

import java.security.AlgorithmParameters;
import java.security.GeneralSecurityException;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.InvalidParameterException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGeneratorSpi;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.SecureRandom;
import java.security.Security;
import java.security.SignatureSpi;
import java.security.interfaces.ECPrivateKey;
import java.security.interfaces.ECPublicKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.ECParameterSpec;
import java.security.spec.ECPoint;
import java.security.spec.ECPrivateKeySpec;
import java.security.spec.ECPublicKeySpec;
import java.util.Set;
import org.bouncycastle.crypto.AsymmetricCipherKeyPair;
import org.bouncycastle.crypto.digests.SHA256Digest;
import org.bouncycastle.crypto.ec.CustomNamedCurves;
import org.bouncycastle.crypto.generators.ECKeyPairGenerator;
import org.bouncycastle.crypto.params.ECDomainParameters;
import org.bouncycastle.crypto.params.ECKeyGenerationParameters;
import org.bouncycastle.crypto.params.ECPrivateKeyParameters;
import org.bouncycastle.crypto.params.ECPublicKeyParameters;
import org.bouncycastle.crypto.signers.DSADigestSigner;
import org.bouncycastle.crypto.signers.ECDSASigner;
import org.bouncycastle.crypto.signers.HMacDSAKCalculator;
import org.jspecify.annotations.Nullable;

/**
 * Offers Bouncy Castle's P-256 to the JDK's TLS: it is four times as fast as Java 17's, and the authority loads it
 * anyway. Bouncy Castle's own provider takes longer to start than a whole command. Other curves fall to the JDK.
 */
public final class FastCurve extends Provider {
    static final ECDomainParameters CURVE = new ECDomainParameters(CustomNamedCurves.getByName("secp256r1"));

    private FastCurve() {
        super("MusterP256", "1", "ECDSA and key generation on P-256, by Bouncy Castle");
        putService(new Provider.Service(this, "Signature", "SHA256withECDSA", Signatures.class.getName(), null, null) {
            @Override
            public Object newInstance(@Nullable Object unused) {
                return new Signatures();
            }
        });
        putService(new Provider.Service(this, "KeyPairGenerator", "EC", Keys.class.getName(), null, null) {
            @Override
            public Object newInstance(@Nullable Object unused) {
                return new Keys();
            }
        });
    }

    /** Does nothing the second time. */
    public static void install() {
        Security.insertProviderAt(new FastCurve(), 1);
    }

    /** Its nonces are deterministic, as in RFC 6979. */
    static DSADigestSigner newSigner() {
        return new DSADigestSigner(new ECDSASigner(new HMacDSAKCalculator(new SHA256Digest())), new SHA256Digest());
    }

    private static boolean isP256(ECParameterSpec curve) {
        return curve.getOrder().equals(CURVE.getN());
    }

    private static final class Signatures extends SignatureSpi {
        private final DSADigestSigner signer = newSigner();

        @Override
        protected void engineInitVerify(PublicKey key) throws InvalidKeyException {
            if (!(key instanceof ECPublicKey point) || !isP256(point.getParams())) {
                throw new InvalidKeyException("not a P-256 key");
            }
            try {
                signer.init(
                        false,
                        new ECPublicKeyParameters(
                                CURVE.getCurve()
                                        .createPoint(
                                                point.getW().getAffineX(),
                                                point.getW().getAffineY()),
                                CURVE));
            } catch (IllegalArgumentException e) {
                throw new InvalidKeyException(e);
            }
        }

        @Override
        protected void engineInitSign(PrivateKey key) throws InvalidKeyException {
            if (!(key instanceof ECPrivateKey scalar) || !isP256(scalar.getParams())) {
                throw new InvalidKeyException("not a P-256 key");
            }
            signer.init(true, new ECPrivateKeyParameters(scalar.getS(), CURVE));
        }

        @Override
        protected void engineUpdate(byte input) {
            signer.update(input);
        }

        @Override
        protected void engineUpdate(byte[] input, int offset, int length) {
            signer.update(input, offset, length);
        }

        @Override
        protected byte[] engineSign() {
            return signer.generateSignature();
        }

        @Override
        protected boolean engineVerify(byte[] signature) {
            return signer.verifySignature(signature);
        }

        @Override
        protected void engineSetParameter(@Nullable AlgorithmParameterSpec parameters)
                throws InvalidAlgorithmParameterException {
            if (parameters != null && !(parameters instanceof ECParameterSpec curve && isP256(curve))) {
                throw new InvalidAlgorithmParameterException("not P-256");
            }
        }

        @Override
        @SuppressWarnings("deprecation")
        protected void engineSetParameter(String name, Object value) {
            throw new InvalidParameterException(name);
        }

        @Override
        @SuppressWarnings("deprecation")
        protected Object engineGetParameter(String name) {
            throw new InvalidParameterException(name);
        }
    }

    private static final class Keys extends KeyPairGeneratorSpi {
        private final ECKeyPairGenerator generator = new ECKeyPairGenerator();

        @Override
        public void initialize(int bits, SecureRandom random) {
            throw new InvalidParameterException("name the curve");
        }

        @Override
        public void initialize(AlgorithmParameterSpec curve, SecureRandom random)
                throws InvalidAlgorithmParameterException {
            if (!(curve instanceof ECGenParameterSpec named
                            && Set.of("secp256r1", "1.2.840.10045.3.1.7").contains(named.getName()))
                    && !(curve instanceof ECParameterSpec given && isP256(given))) {
                throw new InvalidAlgorithmParameterException("not P-256");
            }
            generator.init(new ECKeyGenerationParameters(CURVE, random));
        }

        @Override
        public KeyPair generateKeyPair() {
            AsymmetricCipherKeyPair pair = generator.generateKeyPair();
            var point = ((ECPublicKeyParameters) pair.getPublic()).getQ();
            try {
                AlgorithmParameters named = AlgorithmParameters.getInstance("EC");
                named.init(new ECGenParameterSpec("secp256r1"));
                ECParameterSpec curve = named.getParameterSpec(ECParameterSpec.class);
                KeyFactory keys = KeyFactory.getInstance("EC");
                return new KeyPair(
                        keys.generatePublic(new ECPublicKeySpec(
                                new ECPoint(
                                        point.getAffineXCoord().toBigInteger(),
                                        point.getAffineYCoord().toBigInteger()),
                                curve)),
                        keys.generatePrivate(
                                new ECPrivateKeySpec(((ECPrivateKeyParameters) pair.getPrivate()).getD(), curve)));
            } catch (GeneralSecurityException e) {
                throw new IllegalStateException(e);
            }
        }
    }
}
