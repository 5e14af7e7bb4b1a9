package muster.protocol.tls;

import io.netty.buffer.ByteBufAllocator;
import javax.net.ssl.SSLEngine;

/** Makes TLS 1.3 engines for one credential. No peer name is given, so no session is ever resumed: each link proves its key afresh. */
sealed interface Engines permits JdkEngines, NativeEngines {
    String PROTOCOL = "TLSv1.3";

    /** A listening engine requires a certificate of its peer. */
    SSLEngine create(boolean dialling, ByteBufAllocator buffers);
}
