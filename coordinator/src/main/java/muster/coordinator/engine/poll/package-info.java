/** Asks the formed system about its voters, and puts the answers before the gate. */
@NullMarked
package muster.coordinator.engine.poll;

import org.jspecify.annotations.NullMarked;
