package muster.coordinator.pki;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Date;
import java.util.List;
import java.util.Locale;
import muster.coordinator.model.Authorities;
import muster.coordinator.model.CertificateOrder;
import muster.coordinator.plan.AddressRule;
import muster.protocol.tls.Certificates;
import muster.protocol.util.Digests;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.DERUTF8String;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x500.X500NameBuilder;
import org.bouncycastle.asn1.x500.style.BCStyle;
import org.bouncycastle.asn1.x509.AuthorityKeyIdentifier;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.CRLNumber;
import org.bouncycastle.asn1.x509.CRLReason;
import org.bouncycastle.asn1.x509.ExtendedKeyUsage;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.asn1.x509.KeyUsage;
import org.bouncycastle.asn1.x509.SubjectKeyIdentifier;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.cert.X509v2CRLBuilder;
import org.bouncycastle.cert.X509v3CertificateBuilder;
import org.jspecify.annotations.Nullable;

/** One authority of the formed system, under one key. Each name has a key of its own, and none has Muster's. */
final class Issuer {
    /** For a node whose clock is a little behind. */
    private static final Duration BACKDATING = Duration.ofMinutes(5);

    private static final int COMMON_NAME_LENGTH = 64;

    private final SigningKey key;
    private final byte[] publicKey;
    private final X500Name subject;

    private final boolean shared;

    /** @param workspace absent for an authority that every workspace shares, which stays as it was first made */
    Issuer(MasterKey master, String cluster, String name, @Nullable String workspace) {
        shared = workspace == null;
        // A name holds no space, so no two of these are the same.
        String apart = workspace == null || workspace.equals(Authorities.DEFAULT_WORKSPACE) ? "" : " in " + workspace;
        key = new SigningKey(master, cluster, "certificates " + name + apart);
        publicKey = key.publicKey();
        // Two keys' authorities are trusted side by side during a rotation, and some programs find them by name alone.
        subject = new X500NameBuilder()
                .addRDN(BCStyle.O, new DERUTF8String(cluster))
                .addRDN(BCStyle.OU, new DERUTF8String(Digests.hex(publicKey).substring(0, 16)))
                .addRDN(BCStyle.CN, new DERUTF8String(name))
                .build();
    }

    /** The same bytes for every coordinator. */
    X509Certificate certificate() {
        return vouchFor(this);
    }

    /** With this in its chain, a certificate of the other is good for whoever trusts this authority alone. */
    X509Certificate vouchFor(Issuer other) {
        return sign(
                serialFor(other.publicKey, Instant.EPOCH) + (other.shared ? "" : "01"),
                other.subject,
                other.publicKey,
                Instant.EPOCH,
                Certificates.FOREVER,
                List.of(
                        extension(Extension.basicConstraints, true, new BasicConstraints(true)),
                        extension(
                                Extension.keyUsage,
                                true,
                                new KeyUsage(KeyUsage.keyCertSign | (other.shared ? 0 : KeyUsage.cRLSign)))));
    }

    /** It never falls due, since a list that has lapsed makes some programs refuse everyone. */
    byte[] revocationList(List<String> serials, Instant now) throws IOException {
        Date from = Date.from(now.minus(BACKDATING));
        X509v2CRLBuilder builder = new X509v2CRLBuilder(subject, from, Locale.ROOT)
                .setNextUpdate(Date.from(Certificates.FOREVER), Locale.ROOT)
                .addExtension(Extension.authorityKeyIdentifier, false, new AuthorityKeyIdentifier(idOf(publicKey)))
                .addExtension(Extension.cRLNumber, false, new CRLNumber(BigInteger.valueOf(now.toEpochMilli())));
        serials.forEach(
                serial -> builder.addCRLEntry(new BigInteger(serial, 16), from, CRLReason.cessationOfOperation));
        return builder.build(Certificates.signer(key::sign)).getEncoded();
    }

    X509Certificate issue(CertificateOrder order, byte[] holder, Instant now, Instant until) {
        String commonName = order.commonName();
        List<String> names = order.names();
        List<Extension> extensions = new ArrayList<>(List.of(
                extension(Extension.basicConstraints, true, new BasicConstraints(false)),
                extension(Extension.keyUsage, true, new KeyUsage(KeyUsage.digitalSignature)),
                extension(Extension.extendedKeyUsage, false, new ExtendedKeyUsage(new KeyPurposeId[] {
                    KeyPurposeId.id_kp_serverAuth, KeyPurposeId.id_kp_clientAuth
                }))));
        if (!names.isEmpty()) {
            extensions.add(extension(
                    Extension.subjectAlternativeName,
                    false,
                    new GeneralNames(names.stream()
                            .map(name -> new GeneralName(
                                    AddressRule.isIp(name) ? GeneralName.iPAddress : GeneralName.dNSName, name))
                            .toArray(GeneralName[]::new))));
        }
        X500NameBuilder builder = new X500NameBuilder();
        order.organizations().forEach(name -> builder.addRDN(BCStyle.O, new DERUTF8String(name)));
        X500Name named = builder.addRDN(
                        BCStyle.CN,
                        new DERUTF8String(commonName.substring(0, Math.min(COMMON_NAME_LENGTH, commonName.length()))))
                .build();
        return sign(order.serial(), named, holder, now.minus(BACKDATING), until, extensions);
    }

    private String serialFor(byte[] holder, Instant from) {
        return Digests.of(List.of(Digests.hex(publicKey), Digests.hex(holder), from.toString()));
    }

    private X509Certificate sign(
            String serial, X500Name named, byte[] holder, Instant from, Instant until, List<Extension> extensions) {
        X509v3CertificateBuilder builder = new X509v3CertificateBuilder(
                subject,
                new BigInteger(serial, 16),
                Date.from(from),
                Date.from(until),
                Locale.ROOT,
                named,
                SubjectPublicKeyInfo.getInstance(holder));
        try {
            builder.addExtension(Extension.subjectKeyIdentifier, false, new SubjectKeyIdentifier(idOf(holder)));
            builder.addExtension(Extension.authorityKeyIdentifier, false, new AuthorityKeyIdentifier(idOf(publicKey)));
            for (Extension extension : extensions) {
                builder.addExtension(extension);
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return Certificates.sign(builder, key::sign);
    }

    /** RFC 7093, method 4, at the usual length. */
    private static byte[] idOf(byte[] publicKey) {
        return Arrays.copyOf(Digests.sha256().digest(publicKey), 20);
    }

    private static Extension extension(ASN1ObjectIdentifier id, boolean critical, ASN1Encodable value) {
        try {
            return Extension.create(id, critical, value);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
