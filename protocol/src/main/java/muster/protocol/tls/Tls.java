package muster.protocol.tls;

import java.net.Socket;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.Principal;
import java.security.PrivateKey;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.TrustManager;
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
    private final String caPin;
    private @Nullable Credential presented;
    private @Nullable SSLContext context;

    /** The credential is asked for at each handshake, so a renewal needs no restart. */
    public Tls(Supplier<Credential> credential, String caPin) {
        this.credential = credential;
        this.caPin = caPin;
    }

    /** Loads what a handshake needs, by starting one that goes nowhere. */
    public static void preload() {
        Credential throwaway = Credential.generate();
        SSLEngine engine = new Tls(() -> throwaway, "").newEngine(true);
        try {
            engine.wrap(
                    ByteBuffer.allocate(0),
                    ByteBuffer.allocate(engine.getSession().getPacketBufferSize()));
        } catch (SSLException ignored) {
            // The first real handshake reports it.
        }
    }

    /** No peer name is given, so no session is ever resumed: each link proves its key afresh. */
    public SSLEngine newEngine(boolean dialling) {
        SSLEngine engine = currentContext().createSSLEngine();
        engine.setUseClientMode(dialling);
        engine.setEnabledProtocols(new String[] {"TLSv1.3"});
        // The JDK's AES-GCM is quick only under the optimising compiler, which agents go without.
        engine.setEnabledCipherSuites(
                new String[] {"TLS_CHACHA20_POLY1305_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_AES_128_GCM_SHA256"});
        engine.setNeedClientAuth(!dialling);
        return engine;
    }

    public Peer peerOf(SSLEngine engine) throws SSLPeerUnverifiedException {
        return Peer.of(
                Arrays.stream(engine.getSession().getPeerCertificates())
                        .map(X509Certificate.class::cast)
                        .toList(),
                caPin);
    }

    @SuppressWarnings("ReferenceEquality")
    private synchronized SSLContext currentContext() {
        Credential current = credential.get();
        if (context == null || current != presented) {
            try {
                context = SSLContext.getInstance("TLSv1.3");
                context.init(new KeyManager[] {new OneKey(current)}, new TrustManager[] {new AnyEcKey()}, null);
                context.getServerSessionContext().setSessionCacheSize(1);
                // Past seven days the JDK issues no session ticket, which nobody here would use.
                context.getServerSessionContext().setSessionTimeout(Integer.MAX_VALUE);
                context.getClientSessionContext().setSessionCacheSize(1);
                presented = current;
            } catch (GeneralSecurityException e) {
                throw new IllegalStateException(e);
            }
        }
        return context;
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
        private void check(X509Certificate[] chain) throws CertificateException {
            if (chain.length == 0
                    || chain.length > 2
                    || !chain[0].getPublicKey().getAlgorithm().equals("EC")) {
                throw new CertificateException("not a Muster certificate");
            }
            // A certificate remembers its verdict, so this takes the cost of peerOf off the network thread.
            Peer.of(List.of(chain), caPin);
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
