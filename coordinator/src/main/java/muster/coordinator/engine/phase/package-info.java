/** One small class for each thing that a node goes through. {@link muster.coordinator.engine.phase.Phases} is their order. */
@NullMarked
package muster.coordinator.engine.phase;

import org.jspecify.annotations.NullMarked;
