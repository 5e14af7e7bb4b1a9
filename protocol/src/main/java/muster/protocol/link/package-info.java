/** Connections: TLS, framing, heartbeats and who may send what. */
@NullMarked
package muster.protocol.link;

import org.jspecify.annotations.NullMarked;
