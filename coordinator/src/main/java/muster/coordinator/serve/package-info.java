/** The coordinator that stays on, and the client that commands reach it with. */
@NullMarked
package muster.coordinator.serve;

import org.jspecify.annotations.NullMarked;
