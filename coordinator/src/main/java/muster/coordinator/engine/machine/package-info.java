/** A machine: its key, its entry in the node list, and the link to its agent. It knows nothing of the formed system. */
@NullMarked
package muster.coordinator.engine.machine;

import org.jspecify.annotations.NullMarked;
