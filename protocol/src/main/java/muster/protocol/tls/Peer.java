package muster.protocol.tls;

import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;

/**
 * The other end of a link, as its certificate proves it.
 *
 * @param identity {@link Identity#STRANGER} unless the cluster's authority signed the certificate
 * @param key the fingerprint of the key that it proved to hold in the handshake
 */
public record Peer(Identity identity, String key, PublicKey publicKey, long notBefore, long notAfter) {
    /** Checks a chain of a leaf and its authority against the authority's pin. */
    public static Peer of(List<X509Certificate> chain, String caPin) {
        X509Certificate leaf = chain.get(0);
        return new Peer(
                identify(chain, caPin),
                Certificates.fingerprint(leaf.getPublicKey()),
                leaf.getPublicKey(),
                leaf.getNotBefore().toInstant().toEpochMilli(),
                leaf.getNotAfter().toInstant().toEpochMilli());
    }

    public boolean validAt(long now) {
        return now >= notBefore && now <= notAfter;
    }

    /** A certificate that is out of date counts for nothing. */
    public Identity.Kind kindAt(long now) {
        return validAt(now) ? identity.kind() : Identity.Kind.STRANGER;
    }

    private static Identity identify(List<X509Certificate> chain, String caPin) {
        if (chain.size() != 2
                || !Certificates.fingerprint(chain.get(1).getPublicKey()).equals(caPin)) {
            return Identity.STRANGER;
        }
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
