package muster.protocol.tls;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.x509.Extension;

/**
 * Lets an agent that knows only an earlier authority believe today's. A coordinator's certificate carries, for each
 * earlier one, its certificate and one that it signed for today's key. They go in an extension, since released agents
 * take a chain of two and no more.
 */
public final class Succession {
    /** Under the arc for UUIDs, which needs no registration. */
    private static final ASN1ObjectIdentifier ID =
            new ASN1ObjectIdentifier("2.25.211843571209563871236407815523917360541");

    private static final int MOST_CERTIFICATES = 64;

    private Succession() {}

    /** @param pairs an earlier authority's certificate, then the one that it signed, and so on */
    public static Extension of(List<X509Certificate> pairs) {
        try {
            ByteArrayOutputStream all = new ByteArrayOutputStream();
            for (X509Certificate certificate : pairs) {
                all.writeBytes(certificate.getEncoded());
            }
            return new Extension(ID, false, all.toByteArray());
        } catch (CertificateException e) {
            throw new IllegalStateException(e);
        }
    }

    /** The pin, among these, of an authority that has named this key as its successor. */
    static Optional<String> voucherFor(PublicKey successor, X509Certificate carrier, List<String> pins) {
        byte[] value = carrier.getExtensionValue(ID.getId());
        try {
            byte[] content = value == null
                    ? new byte[0]
                    : ASN1OctetString.getInstance(value).getOctets();
            ByteArrayInputStream in = new ByteArrayInputStream(content);
            CertificateFactory factory = CertificateFactory.getInstance("X.509");
            for (int read = 0; in.available() > 0 && read < MOST_CERTIFICATES; read += 2) {
                PublicKey earlier = factory.generateCertificate(in).getPublicKey();
                X509Certificate named = (X509Certificate) factory.generateCertificate(in);
                // A node's or a viewer's certificate is signed by the same authority, and names no successor.
                if (pins.contains(Certificates.fingerprint(earlier))
                        && named.getBasicConstraints() >= 0
                        && Certificates.fingerprint(named.getPublicKey()).equals(Certificates.fingerprint(successor))) {
                    named.verify(earlier);
                    return Optional.of(Certificates.fingerprint(earlier));
                }
            }
        } catch (GeneralSecurityException | IllegalArgumentException ignored) {
            // It vouches for nothing.
        }
        return Optional.empty();
    }
}
