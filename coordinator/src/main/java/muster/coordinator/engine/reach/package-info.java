/** Whom to dial, a node's address, and who is silent. */
@NullMarked
package muster.coordinator.engine.reach;

import org.jspecify.annotations.NullMarked;
