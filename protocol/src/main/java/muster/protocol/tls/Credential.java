package muster.protocol.tls;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import java.util.List;

/** A private key and the certificates to present with it. */
public record Credential(PrivateKey key, List<X509Certificate> chain) {
    /** A new P-256 key with a self-signed certificate, which proves nothing but possession. */
    public static Credential generate() {
        KeyPair pair = Certificates.newKeyPair();
        return new Credential(
                pair.getPrivate(),
                List.of(Certificates.signedBy(pair.getPrivate(), Identity.STRANGER, pair.getPublic())));
    }

    public static Credential decode(String key, List<String> chain) throws IOException {
        try {
            PKCS8EncodedKeySpec spec =
                    new PKCS8EncodedKeySpec(Base64.getDecoder().decode(key));
            return new Credential(KeyFactory.getInstance("EC").generatePrivate(spec), Certificates.decode(chain));
        } catch (GeneralSecurityException | IllegalArgumentException e) {
            throw new IOException("not a valid private key", e);
        }
    }

    public String encodedKey() {
        return Base64.getEncoder().encodeToString(key.getEncoded());
    }

    public String fingerprint() {
        return Certificates.fingerprint(chain.get(0).getPublicKey());
    }
}
