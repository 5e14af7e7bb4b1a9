/** Certificates, and who a peer is. */
@NullMarked
package muster.protocol.tls;

import org.jspecify.annotations.NullMarked;
