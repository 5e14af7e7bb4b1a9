package muster.protocol.tls;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.Base64;
import java.util.List;
import java.util.stream.Collectors;
import org.bouncycastle.util.io.pem.PemObject;
import org.bouncycastle.util.io.pem.PemWriter;

/**
 * What an authority of the formed system gives for one public key.
 *
 * @param authorities the certificates to trust, in PEM
 * @param chain the certificates to present, in PEM; empty if only the revocation lists are new
 * @param revocations each authority's list in base64, that of the signer first
 * @param stamp the coordinator's own note of them, which a node gives back as its step's output
 */
public record CertificateFiles(String authorities, String chain, List<String> revocations, String stamp) {
    /** The name of that output. */
    public static final String STAMP = "certificate";

    public static final String KEY = "key.pem";

    /** One file of the folder. */
    @SuppressWarnings("ArrayRecordComponent")
    public record File(String name, byte[] content, int mode) {}

    public static CertificateFiles of(
            List<X509Certificate> authorities, List<X509Certificate> chain, List<byte[]> revocations, String stamp) {
        return new CertificateFiles(
                pem(authorities),
                pem(chain),
                revocations.stream().map(Base64.getEncoder()::encodeToString).toList(),
                stamp);
    }

    /** The three that belong together. */
    public List<File> identityWith(PrivateKey key) {
        return List.of(
                new File("ca.pem", authorities.getBytes(UTF_8), 0644),
                new File(KEY, pem("PRIVATE KEY", key.getEncoded()).getBytes(UTF_8), 0600),
                new File("cert.pem", chain.getBytes(UTF_8), 0644));
    }

    /** Some programs read only DER, which holds one list. */
    public List<File> revocationLists() {
        List<byte[]> lists =
                revocations.stream().map(Base64.getDecoder()::decode).toList();
        String pem = lists.stream().map(list -> pem("X509 CRL", list)).collect(Collectors.joining());
        return List.of(new File("crl.pem", pem.getBytes(UTF_8), 0644), new File("crl.der", lists.get(0), 0644));
    }

    private static String pem(List<X509Certificate> certificates) {
        return Certificates.encode(certificates).stream()
                .map(encoded -> pem("CERTIFICATE", Base64.getDecoder().decode(encoded)))
                .collect(Collectors.joining());
    }

    private static String pem(String type, byte[] der) {
        StringWriter text = new StringWriter();
        try (PemWriter writer = new PemWriter(text)) {
            writer.writeObject(new PemObject(type, der));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return text.toString();
    }
}
