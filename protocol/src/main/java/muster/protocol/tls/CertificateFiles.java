package muster.protocol.tls;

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
 * @param chain the certificates to present, in PEM
 * @param stamp the coordinator's own note of them, which a node gives back as its step's output
 */
public record CertificateFiles(String authorities, String chain, String stamp) {
    /** The name of that output. */
    public static final String STAMP = "certificate";

    /** One file of the folder. */
    public record File(String name, String text, int mode) {}

    public static CertificateFiles of(List<X509Certificate> authorities, List<X509Certificate> chain, String stamp) {
        return new CertificateFiles(pem(authorities), pem(chain), stamp);
    }

    /** In the order to write them: whoever watches {@code cert.pem} then finds the others in place. */
    public List<File> with(PrivateKey key) {
        return List.of(
                new File("ca.pem", authorities, 0644),
                new File("key.pem", pem("PRIVATE KEY", key.getEncoded()), 0600),
                new File("cert.pem", chain, 0644));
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
