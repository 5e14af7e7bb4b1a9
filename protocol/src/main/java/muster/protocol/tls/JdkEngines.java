package muster.protocol.tls;

import io.netty.buffer.ByteBufAllocator;
import java.security.GeneralSecurityException;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.TrustManager;

/** Java's own TLS. */
final class JdkEngines implements Engines {
    private final SSLContext context;

    JdkEngines(KeyManager key, TrustManager trust) {
        try {
            context = SSLContext.getInstance(PROTOCOL);
            context.init(new KeyManager[] {key}, new TrustManager[] {trust}, null);
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
        context.getServerSessionContext().setSessionCacheSize(1);
        // Past seven days the JDK issues no session ticket, which nobody here would use.
        context.getServerSessionContext().setSessionTimeout(Integer.MAX_VALUE);
        context.getClientSessionContext().setSessionCacheSize(1);
    }

    @Override
    public SSLEngine create(boolean dialling, ByteBufAllocator buffers) {
        SSLEngine engine = context.createSSLEngine();
        engine.setUseClientMode(dialling);
        engine.setEnabledProtocols(new String[] {PROTOCOL});
        // The JDK's AES-GCM is quick only under the optimising compiler, which both programs go without.
        engine.setEnabledCipherSuites(
                new String[] {"TLS_CHACHA20_POLY1305_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_AES_128_GCM_SHA256"});
        engine.setNeedClientAuth(!dialling);
        return engine;
    }
}
