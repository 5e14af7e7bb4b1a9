package muster.protocol.tls;

import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.OpenSsl;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import javax.net.ssl.TrustManager;
import org.jspecify.annotations.Nullable;

/** BoringSSL, whose handshake takes a fraction of Java's and needs no compiling first. */
final class NativeEngines implements Engines {
    static {
        // Netty has no other switch for session tickets.
        System.setProperty("jdk.tls.server.enableSessionTicketExtension", "false");
        System.setProperty("jdk.tls.client.enableSessionTicketExtension", "false");
    }

    private static final boolean AVAILABLE =
            !"java".equals(System.getProperty("muster.tls")) && !isOnMusl() && OpenSsl.isAvailable();

    private final KeyManager key;
    private final TrustManager trust;
    private @Nullable SslContext client;
    private @Nullable SslContext server;

    NativeEngines(KeyManager key, TrustManager trust) {
        this.key = key;
        this.trust = trust;
    }

    /** False where no library is packed for the platform, or it cannot be loaded. */
    static boolean areAvailable() {
        return AVAILABLE;
    }

    /** The library is built for glibc, and loading it on Alpine can crash the JVM. */
    private static boolean isOnMusl() {
        try {
            return Files.readString(Path.of("/proc/self/maps"), StandardCharsets.ISO_8859_1)
                    .contains("/ld-musl-");
        } catch (IOException e) {
            return false;
        }
    }

    @Override
    public SSLEngine create(boolean dialling, ByteBufAllocator buffers) {
        return (dialling ? client() : server()).newEngine(buffers);
    }

    private synchronized SslContext client() {
        if (client == null) {
            client = build(SslContextBuilder.forClient().keyManager(key).endpointIdentificationAlgorithm(null));
        }
        return client;
    }

    private synchronized SslContext server() {
        if (server == null) {
            server = build(SslContextBuilder.forServer(key).clientAuth(ClientAuth.REQUIRE));
        }
        return server;
    }

    private SslContext build(SslContextBuilder builder) {
        try {
            return builder.sslProvider(SslProvider.OPENSSL)
                    .protocols(PROTOCOL)
                    .trustManager(trust)
                    .build();
        } catch (SSLException e) {
            throw new IllegalStateException(e);
        }
    }
}
