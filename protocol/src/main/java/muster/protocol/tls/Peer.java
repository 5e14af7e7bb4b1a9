package muster.protocol.tls;

import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import java.util.Optional;

/**
 * The other end of a link, as its certificate proves it.
 *
 * @param identity {@link Identity#STRANGER} unless the cluster's authority signed the certificate
 * @param key the fingerprint of the key that it proved to hold in the handshake
 * @param issuer the pin of the authority that signed its certificate; empty for a stranger
 * @param anchor the pin by which that one is believed: its own, or a predecessor's
 */
public record Peer(
        Identity identity,
        String key,
        PublicKey publicKey,
        long notBefore,
        long notAfter,
        String issuer,
        String anchor) {

    /** One that no authority stands behind. */
    public Peer(Identity identity, String key, PublicKey publicKey, long notBefore, long notAfter) {
        this(identity, key, publicKey, notBefore, notAfter, "", "");
    }

    /** Checks a chain of a leaf and its authority against the authority's pin. */
    public static Peer of(List<X509Certificate> chain, String caPin) {
        return of(chain, Anchors.of(caPin));
    }

    public static Peer of(List<X509Certificate> chain, Anchors anchors) {
        X509Certificate leaf = chain.get(0);
        String issuer =
                chain.size() == 2 ? Certificates.fingerprint(chain.get(1).getPublicKey()) : "";
        Optional<String> anchor = issuer.isEmpty()
                ? Optional.empty()
                : anchors.pins().contains(issuer)
                        ? Optional.of(issuer)
                        : anchors.followsSuccession()
                                ? Succession.voucherFor(chain.get(1).getPublicKey(), leaf, anchors.pins())
                                : Optional.empty();
        Identity identity = anchor.isPresent() ? identify(chain) : Identity.STRANGER;
        boolean known = identity.kind() != Identity.Kind.STRANGER;
        return new Peer(
                identity,
                Certificates.fingerprint(leaf.getPublicKey()),
                leaf.getPublicKey(),
                leaf.getNotBefore().toInstant().toEpochMilli(),
                leaf.getNotAfter().toInstant().toEpochMilli(),
                known ? issuer : "",
                known ? anchor.orElseThrow() : "");
    }

    public boolean validAt(long now) {
        return now >= notBefore && now <= notAfter;
    }

    /** A certificate that is out of date counts for nothing. */
    public Identity.Kind kindAt(long now) {
        return validAt(now) ? identity.kind() : Identity.Kind.STRANGER;
    }

    private static Identity identify(List<X509Certificate> chain) {
        try {
            chain.get(0).verify(chain.get(1).getPublicKey());
            Collection<List<?>> names = chain.get(0).getSubjectAlternativeNames();
            return names == null || names.size() != 1
                    ? Identity.STRANGER
                    : Identity.parse(String.valueOf(names.iterator().next().get(1)));
        } catch (GeneralSecurityException e) {
            return Identity.STRANGER;
        }
    }
}
