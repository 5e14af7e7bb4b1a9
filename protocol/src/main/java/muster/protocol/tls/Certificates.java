package muster.protocol.tls;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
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
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1Encoding;
import org.bouncycastle.asn1.ASN1Integer;
import org.bouncycastle.asn1.DERBitString;
import org.bouncycastle.asn1.DERSequence;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.ExtensionsGenerator;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.KeyUsage;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.asn1.x509.TBSCertificate;
import org.bouncycastle.asn1.x509.Time;
import org.bouncycastle.asn1.x509.V3TBSCertificateGenerator;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.jspecify.annotations.Nullable;

/** Builds and encodes X.509 certificates. */
public final class Certificates {
    public static final Instant FOREVER = Instant.parse("9999-12-31T23:59:59Z");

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
            UnaryOperator<byte[]> signer) {
        try {
            ExtensionsGenerator extensions = new ExtensionsGenerator();
            extensions.addExtension(Extension.basicConstraints, true, new BasicConstraints(identity == null));
            extensions.addExtension(
                    Extension.keyUsage,
                    true,
                    new KeyUsage(identity == null ? KeyUsage.keyCertSign : KeyUsage.digitalSignature));
            if (identity != null) {
                GeneralName uri = new GeneralName(GeneralName.uniformResourceIdentifier, identity.uri());
                extensions.addExtension(Extension.subjectAlternativeName, false, new GeneralNames(uri));
            }
            AlgorithmIdentifier algorithm = new AlgorithmIdentifier(X9ObjectIdentifiers.ecdsa_with_SHA256);
            V3TBSCertificateGenerator fields = new V3TBSCertificateGenerator();
            String serial = Digests.hex(
                    (Digests.hex(publicKey) + (identity == null ? "" : identity.uri()) + from).getBytes(UTF_8));
            fields.setSerialNumber(new ASN1Integer(new BigInteger("1" + serial.substring(0, 30), 16)));
            fields.setSignature(algorithm);
            fields.setIssuer(new X500Name("CN=" + issuer));
            fields.setSubject(new X500Name("CN=" + (identity == null ? issuer : identity.name())));
            fields.setStartDate(new Time(Date.from(from), Locale.ROOT));
            fields.setEndDate(new Time(Date.from(until), Locale.ROOT));
            fields.setSubjectPublicKeyInfo(SubjectPublicKeyInfo.getInstance(publicKey));
            fields.setExtensions(extensions.generate());
            TBSCertificate body = fields.generateTBSCertificate();
            DERBitString signature = new DERBitString(signer.apply(body.getEncoded(ASN1Encoding.DER)));
            return parse(
                    new DERSequence(new ASN1Encodable[] {body, algorithm, signature}).getEncoded(ASN1Encoding.DER));
        } catch (IOException | CertificateException e) {
            throw new IllegalStateException(e);
        }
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

    private static X509Certificate parse(byte[] der) throws CertificateException {
        return (X509Certificate)
                CertificateFactory.getInstance("X.509").generateCertificate(new ByteArrayInputStream(der));
    }
}
