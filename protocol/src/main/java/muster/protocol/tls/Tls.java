package muster.protocol.tls;

import io.netty.buffer.ByteBufAllocator;
import java.net.Socket;
import java.security.Principal;
import java.security.PrivateKey;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.X509ExtendedKeyManager;
import javax.net.ssl.X509ExtendedTrustManager;
import org.jspecify.annotations.Nullable;

/**
 * TLS 1.3 in which both ends must present a certificate and prove its key.
 *
 * <p>The handshake accepts any key, because a node that has yet to enrol has no more, and because a refusal inside the
 * handshake cannot say why. {@link #peerOf} then checks the chain, before the first frame is read. An unverified peer is
 * a stranger, and {@code Authorization} lets a stranger do nothing but ask to enrol.
 */
public final class Tls {
    private final Supplier<Credential> credential;
    private final Supplier<Anchors> anchors;
    private @Nullable Credential presented;
    private @Nullable Engines engines;

    /** The credential is asked for at each handshake, so a renewal needs no restart. */
    public Tls(Supplier<Credential> credential, String caPin) {
        this(credential, () -> Anchors.of(caPin));
    }

    /** So are the anchors. */
    public Tls(Supplier<Credential> credential, Supplier<Anchors> anchors) {
        this.credential = credential;
        this.anchors = anchors;
    }

    /** Whether handshakes are BoringSSL's. The first call loads it. */
    public static boolean isNative() {
        return NativeEngines.areAvailable();
    }

    /** Makes the credential ahead of the first handshake, which would otherwise wait for it. */
    public void prepare() {
        currentEngines();
    }

    public SSLEngine newEngine(boolean dialling, ByteBufAllocator buffers) {
        return currentEngines().create(dialling, buffers);
    }

    public Peer peerOf(SSLEngine engine) throws SSLPeerUnverifiedException {
        try {
            return Peer.of(Certificates.copiesOf(engine.getSession().getPeerCertificates()), anchors.get());
        } catch (CertificateException e) {
            throw new SSLPeerUnverifiedException("its certificate cannot be read");
        }
    }

    @SuppressWarnings("ReferenceEquality")
    private synchronized Engines currentEngines() {
        Credential current = credential.get();
        if (engines == null || current != presented) {
            engines = isNative()
                    ? new NativeEngines(new OneKey(current), new AnyEcKey())
                    : new JdkEngines(new OneKey(current), new AnyEcKey());
            presented = current;
        }
        return engines;
    }

    private static final class OneKey extends X509ExtendedKeyManager {
        private static final String ALIAS = "muster";
        private final Credential credential;

        OneKey(Credential credential) {
            this.credential = credential;
        }

        @Override
        public @Nullable String chooseEngineClientAlias(String[] types, Principal[] issuers, SSLEngine engine) {
            return Arrays.asList(types).contains("EC") ? ALIAS : null;
        }

        @Override
        public @Nullable String chooseEngineServerAlias(String type, Principal[] issuers, SSLEngine engine) {
            return type.equals("EC") ? ALIAS : null;
        }

        @Override
        public X509Certificate[] getCertificateChain(String alias) {
            return credential.chain().toArray(X509Certificate[]::new);
        }

        @Override
        public PrivateKey getPrivateKey(String alias) {
            return credential.key();
        }

        @Override
        public String[] getClientAliases(String type, Principal[] issuers) {
            return new String[] {ALIAS};
        }

        @Override
        public String[] getServerAliases(String type, Principal[] issuers) {
            return new String[] {ALIAS};
        }

        @Override
        public String chooseClientAlias(String[] types, Principal[] issuers, Socket socket) {
            return ALIAS;
        }

        @Override
        public String chooseServerAlias(String type, Principal[] issuers, Socket socket) {
            return ALIAS;
        }
    }

    private final class AnyEcKey extends X509ExtendedTrustManager {
        private void check(X509Certificate[] presented) throws CertificateException {
            List<X509Certificate> chain = presented.length > 2 ? List.of() : Certificates.copiesOf(presented);
            if (chain.isEmpty() || !chain.get(0).getPublicKey().getAlgorithm().equals("EC")) {
                throw new CertificateException("not a Muster certificate");
            }
            // The JDK keeps recent certificates with their verdicts, so this takes the cost of peerOf off the network
            // thread.
            Peer.of(chain, anchors.get());
        }

        @Override
        public void checkClientTrusted(X509Certificate[] chain, String type, SSLEngine engine)
                throws CertificateException {
            check(chain);
        }

        @Override
        public void checkServerTrusted(X509Certificate[] chain, String type, SSLEngine engine)
                throws CertificateException {
            check(chain);
        }

        @Override
        public void checkClientTrusted(X509Certificate[] chain, String type, Socket socket)
                throws CertificateException {
            check(chain);
        }

        @Override
        public void checkServerTrusted(X509Certificate[] chain, String type, Socket socket)
                throws CertificateException {
            check(chain);
        }

        @Override
        public void checkClientTrusted(X509Certificate[] chain, String type) throws CertificateException {
            check(chain);
        }

        @Override
        public void checkServerTrusted(X509Certificate[] chain, String type) throws CertificateException {
            check(chain);
        }

        @Override
        public X509Certificate[] getAcceptedIssuers() {
            return new X509Certificate[0];
        }
    }
}
