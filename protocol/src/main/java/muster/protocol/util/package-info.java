/** Small tools that both sides need. */
@NullMarked
package muster.protocol.util;

import org.jspecify.annotations.NullMarked;
