package muster.coordinator.store.consul;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringReader;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.TextFiles;
import org.apache.http.conn.ssl.DefaultHostnameVerifier;
import org.apache.http.conn.ssl.NoopHostnameVerifier;
import org.apache.http.conn.ssl.SSLConnectionSocketFactory;
import org.apache.http.conn.ssl.TrustAllStrategy;
import org.apache.http.protocol.HttpContext;
import org.apache.http.ssl.SSLContextBuilder;
import org.bouncycastle.asn1.ASN1Primitive;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.util.io.pem.PemObject;
import org.bouncycastle.util.io.pem.PemReader;
import org.jspecify.annotations.Nullable;

/** TLS to Consul, from the PEM files that its own command line takes. */
final class ConsulTls {
    private ConsulTls() {}

    static SSLConnectionSocketFactory sockets(ConsulAddress address) {
        try {
            SSLContextBuilder context = SSLContextBuilder.create();
            if (address.verifiesServer()) {
                context.loadTrustMaterial(authorities(address), null);
            } else {
                context.loadTrustMaterial(TrustAllStrategy.INSTANCE);
            }
            Optional<String> certificate = address.variable("CONSUL_CLIENT_CERT");
            Optional<String> key = address.variable("CONSUL_CLIENT_KEY");
            if (certificate.isPresent() != key.isPresent()) {
                throw new IOException("CONSUL_CLIENT_CERT and CONSUL_CLIENT_KEY go together");
            }
            if (certificate.isPresent()) {
                List<Certificate> chain = certificates(Path.of(certificate.get()));
                KeyStore own = emptyKeyStore();
                own.setKeyEntry(
                        "client",
                        privateKey(Path.of(key.get()), chain.get(0).getPublicKey()),
                        new char[0],
                        chain.toArray(Certificate[]::new));
                context.loadKeyMaterial(own, new char[0]);
            }
            return new SSLConnectionSocketFactory(
                    context.build(),
                    address.verifiesServer() ? new DefaultHostnameVerifier() : NoopHostnameVerifier.INSTANCE) {
                @Override
                public Socket createLayeredSocket(Socket socket, String target, int port, HttpContext call)
                        throws IOException {
                    return super.createLayeredSocket(
                            socket, address.variable("CONSUL_TLS_SERVER_NAME").orElse(target), port, call);
                }
            };
        } catch (IOException e) {
            throw MusterException.usage("cannot set up TLS to Consul: " + SafeFiles.describe(e));
        } catch (GeneralSecurityException | IllegalArgumentException | IllegalStateException e) {
            throw MusterException.usage("cannot set up TLS to Consul: " + e.getMessage()
                    + ". CONSUL_CACERT, CONSUL_CLIENT_CERT and CONSUL_CLIENT_KEY name PEM files");
        }
    }

    /** Null for the system's own. */
    private static @Nullable KeyStore authorities(ConsulAddress address) throws IOException, GeneralSecurityException {
        List<Path> files = new ArrayList<>(
                address.variable("CONSUL_CACERT").map(Path::of).stream().toList());
        Optional<String> folder = address.variable("CONSUL_CAPATH");
        if (files.isEmpty() && folder.isPresent()) {
            try (Stream<Path> inside = Files.list(Path.of(folder.get()))) {
                files.addAll(inside.filter(Files::isRegularFile).toList());
            }
        } else if (files.isEmpty()) {
            return null;
        }
        KeyStore trusted = emptyKeyStore();
        for (Path file : files) {
            for (Certificate certificate : certificates(file)) {
                trusted.setCertificateEntry("authority" + trusted.size(), certificate);
            }
        }
        return trusted;
    }

    private static List<Certificate> certificates(Path file) throws IOException, CertificateException {
        List<Certificate> found = new ArrayList<>();
        for (PemObject block : blocks(file, "CERTIFICATE")) {
            found.add(CertificateFactory.getInstance("X.509")
                    .generateCertificate(new ByteArrayInputStream(block.getContent())));
        }
        return found;
    }

    /** The JDK reads PKCS #8 alone, and {@code consul tls} writes the bare form, which only lacks that wrapping. */
    private static PrivateKey privateKey(Path file, PublicKey half) throws IOException, GeneralSecurityException {
        PemObject block = blocks(file, "PRIVATE KEY").get(0);
        if (block.getType().startsWith("ENCRYPTED") || !block.getHeaders().isEmpty()) {
            throw new IOException(file + " is encrypted; give the key without a passphrase");
        }
        byte[] wrapped = block.getType().equals("PRIVATE KEY")
                ? block.getContent()
                : new PrivateKeyInfo(
                                SubjectPublicKeyInfo.getInstance(half.getEncoded())
                                        .getAlgorithm(),
                                ASN1Primitive.fromByteArray(block.getContent()))
                        .getEncoded();
        return KeyFactory.getInstance(half.getAlgorithm()).generatePrivate(new PKCS8EncodedKeySpec(wrapped));
    }

    private static List<PemObject> blocks(Path file, String type) throws IOException {
        List<PemObject> found = new ArrayList<>();
        try (PemReader reader = new PemReader(new StringReader(TextFiles.read(file)))) {
            for (PemObject block = reader.readPemObject(); block != null; block = reader.readPemObject()) {
                if (block.getType().endsWith(type)) {
                    found.add(block);
                }
            }
        }
        if (found.isEmpty()) {
            throw new IOException(file + " holds no " + type + " in PEM form");
        }
        return found;
    }

    /** PKCS #12 would spend a moment encrypting a key that never leaves memory. */
    private static KeyStore emptyKeyStore() throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        return store;
    }
}
