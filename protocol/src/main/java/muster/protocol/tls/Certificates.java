package muster.protocol.tls;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.ECGenParameterSpec;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Date;
import java.util.List;
import java.util.Locale;
import java.util.function.UnaryOperator;
import muster.protocol.util.Digests;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.KeyUsage;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.cert.X509v3CertificateBuilder;
import org.bouncycastle.operator.ContentSigner;
import org.jspecify.annotations.Nullable;

/** Builds and encodes X.509 certificates. */
public final class Certificates {
    public static final Instant FOREVER = Instant.parse("9999-12-31T23:59:59Z");

    /** The library's own signers load its tables of every algorithm, which each node would then keep in memory. */
    private record EcdsaSigner(UnaryOperator<byte[]> sign, ByteArrayOutputStream body) implements ContentSigner {
        @Override
        public AlgorithmIdentifier getAlgorithmIdentifier() {
            return new AlgorithmIdentifier(X9ObjectIdentifiers.ecdsa_with_SHA256);
        }

        @Override
        public OutputStream getOutputStream() {
            return body;
        }

        @Override
        public byte[] getSignature() {
            return sign.apply(body.toByteArray());
        }
    }

    private Certificates() {}

    /**
     * @param identity absent in the authority's own certificate
     * @param publicKey DER SubjectPublicKeyInfo
     * @param signer makes a DER ECDSA signature, with SHA-256, of what it is given
     */
    public static X509Certificate build(
            String issuer,
            @Nullable Identity identity,
            byte[] publicKey,
            Instant from,
            Instant until,
            UnaryOperator<byte[]> signer,
            Extension... more) {
        String serial =
                Digests.hex((Digests.hex(publicKey) + (identity == null ? "" : identity.uri()) + from).getBytes(UTF_8));
        X509v3CertificateBuilder builder = new X509v3CertificateBuilder(
                new X500Name("CN=" + issuer),
                new BigInteger("1" + serial.substring(0, 30), 16),
                Date.from(from),
                Date.from(until),
                Locale.ROOT,
                new X500Name("CN=" + (identity == null ? issuer : identity.name())),
                SubjectPublicKeyInfo.getInstance(publicKey));
        try {
            builder.addExtension(Extension.basicConstraints, true, new BasicConstraints(identity == null));
            builder.addExtension(
                    Extension.keyUsage,
                    true,
                    new KeyUsage(identity == null ? KeyUsage.keyCertSign : KeyUsage.digitalSignature));
            if (identity != null) {
                GeneralName uri = new GeneralName(GeneralName.uniformResourceIdentifier, identity.uri());
                builder.addExtension(Extension.subjectAlternativeName, false, new GeneralNames(uri));
            }
            for (Extension extension : more) {
                builder.addExtension(extension);
            }
        } catch (IOException e) {
            throw new IllegalStateException(e);
        }
        return sign(builder, signer);
    }

    /** @param signer as for {@link #build} */
    public static X509Certificate sign(X509v3CertificateBuilder builder, UnaryOperator<byte[]> signer) {
        try {
            return parse(builder.build(signer(signer)).getEncoded());
        } catch (IOException | CertificateException e) {
            throw new IllegalStateException(e);
        }
    }

    /** For one signature. */
    public static ContentSigner signer(UnaryOperator<byte[]> sign) {
        return new EcdsaSigner(sign, new ByteArrayOutputStream());
    }

    public static KeyPair newKeyPair() {
        try {
            KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
            generator.initialize(new ECGenParameterSpec("secp256r1"));
            return generator.generateKeyPair();
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }

    public static String fingerprint(PublicKey key) {
        return Digests.hex(key.getEncoded());
    }

    public static List<String> encode(List<X509Certificate> chain) {
        List<String> encoded = new ArrayList<>();
        for (X509Certificate certificate : chain) {
            try {
                encoded.add(Base64.getEncoder().encodeToString(certificate.getEncoded()));
            } catch (CertificateException e) {
                throw new IllegalStateException(e);
            }
        }
        return encoded;
    }

    public static List<X509Certificate> decode(List<String> chain) throws IOException {
        List<X509Certificate> decoded = new ArrayList<>();
        for (String certificate : chain) {
            try {
                decoded.add(parse(Base64.getDecoder().decode(certificate)));
            } catch (CertificateException | IllegalArgumentException e) {
                throw new IOException("not a valid certificate", e);
            }
        }
        if (decoded.isEmpty()) {
            throw new IOException("no certificate");
        }
        return decoded;
    }

    /** Good for ever, and so only for keys that nobody else trusts. */
    public static X509Certificate signedBy(PrivateKey signer, Identity identity, PublicKey holder) {
        return build(Identity.STRANGER.name(), identity, holder.getEncoded(), Instant.EPOCH, FOREVER, body -> {
            try {
                Signature signature = Signature.getInstance("SHA256withECDSA");
                signature.initSign(signer);
                signature.update(body);
                return signature.sign();
            } catch (GeneralSecurityException e) {
                throw new IllegalStateException(e);
            }
        });
    }

    /** A link keeps its peer's certificates for as long as it lives, and each takes 3 KB more once it has been read. So copies are read. */
    static List<X509Certificate> copiesOf(Certificate[] chain) throws CertificateException {
        List<X509Certificate> copies = new ArrayList<>();
        for (Certificate certificate : chain) {
            copies.add(parse(certificate.getEncoded()));
        }
        return copies;
    }

    private static X509Certificate parse(byte[] der) throws CertificateException {
        return (X509Certificate)
                CertificateFactory.getInstance("X.509").generateCertificate(new ByteArrayInputStream(der));
    }
}
