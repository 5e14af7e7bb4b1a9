package muster.coordinator.pki;

import java.io.IOException;
import java.security.KeyPair;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.model.Authorities;
import muster.coordinator.model.CertificateOrder;
import muster.coordinator.model.CertificateStamp;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.tls.Certificates;
import muster.protocol.util.Digests;
import org.bouncycastle.asn1.sec.SECObjectIdentifiers;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x500.style.BCStyle;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.crypto.ec.CustomNamedCurves;

/** The authorities that {@code certificate} steps and {@code muster certificate} name. */
public final class Issuers {
    private static final AlgorithmIdentifier P256 =
            new AlgorithmIdentifier(X9ObjectIdentifiers.id_ecPublicKey, SECObjectIdentifiers.secp256r1);

    private final String cluster;
    private final List<MasterKey> trusted;
    private final MasterKey signing;

    /** @param trusted the oldest first */
    Issuers(String cluster, List<MasterKey> trusted, MasterKey signing) {
        this.cluster = cluster;
        this.trusted = trusted;
        this.signing = signing;
    }

    /** As {@link Keying#issuers}. */
    public String digest() {
        return Digests.of(Stream.concat(trusted.stream(), Stream.of(signing))
                .map(key -> key.derive(cluster, "issuers", 16))
                .toList());
    }

    /** For a person or a client program, with a new key. */
    public List<CertificateFiles.File> forClient(
            String authority,
            String name,
            List<String> organizations,
            List<String> names,
            Duration lifetime,
            Authorities authorities)
            throws IOException {
        KeyPair pair = Certificates.newKeyPair();
        String serial = Digests.of(pair.getPublic().getEncoded());
        return issue(
                        new CertificateOrder(
                                authority,
                                name,
                                organizations,
                                names,
                                lifetime.toMillis(),
                                "",
                                "",
                                authorities,
                                serial,
                                List.of(),
                                null),
                        pair.getPublic().getEncoded(),
                        Instant.now())
                .identityWith(pair.getPrivate());
    }

    /** @param holder a DER SubjectPublicKeyInfo, which is all that a node has a say in */
    public CertificateFiles issue(CertificateOrder order, byte[] holder, Instant now) throws IOException {
        requireP256(holder);
        CertificateStamp stamp =
                order.stampAt(now.toEpochMilli(), Digests.of(holder).substring(0, 16));
        List<Issuer> all = trusted.stream()
                .map(key -> issuerOf(key, order.authority(), order.authorities()))
                .toList();
        Issuer signer = all.get(trusted.indexOf(signing));
        List<X509Certificate> chain = new ArrayList<>();
        if (order.kept() == null) {
            chain.add(signer.issue(order, holder, now, Instant.ofEpochMilli(stamp.expires())));
            all.subList(0, trusted.indexOf(signing)).forEach(earlier -> chain.add(earlier.vouchFor(signer)));
        }
        List<byte[]> lists = new ArrayList<>();
        for (Issuer issuer : all) {
            lists.add(issuer.equals(signer) ? 0 : lists.size(), issuer.revocationList(order.revoked(), now));
        }
        return CertificateFiles.of(all.stream().map(Issuer::certificate).toList(), chain, lists, stamp.text());
    }

    private Issuer issuerOf(MasterKey key, String name, Authorities authorities) {
        boolean shared = authorities.sharedPins().contains(new Authority(key, cluster).pin());
        return new Issuer(key, cluster, name, shared ? null : authorities.workspace());
    }

    /** The name of its authority, if it will be refused once the rotation is over. */
    public Optional<String> retiringIssuerOf(X509Certificate certificate, String workspace) {
        return Stream.of(X500Name.getInstance(
                                certificate.getIssuerX500Principal().getEncoded())
                        .getRDNs(BCStyle.CN))
                .map(name -> name.getFirst().getValue().toString())
                .filter(name -> trusted.size() > 1
                        && Stream.of(null, workspace)
                                .map(scope -> new Issuer(trusted.get(0), cluster, name, scope).certificate())
                                .anyMatch(old ->
                                        old.getSubjectX500Principal().equals(certificate.getIssuerX500Principal())))
                .findFirst();
    }

    private static void requireP256(byte[] holder) throws IOException {
        try {
            SubjectPublicKeyInfo key = SubjectPublicKeyInfo.getInstance(holder);
            if (!key.getAlgorithm().equals(P256)) {
                throw new IOException("the key is not on P-256");
            }
            CustomNamedCurves.getByName("secp256r1")
                    .getCurve()
                    .decodePoint(key.getPublicKeyData().getOctets());
        } catch (RuntimeException e) {
            throw new IOException("that is not a public key", e);
        }
    }
}
