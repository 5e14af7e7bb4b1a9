/** Who is listed, who is let in, and who is taken out or revoked. */
@NullMarked
package muster.coordinator.engine.membership;

import org.jspecify.annotations.NullMarked;
