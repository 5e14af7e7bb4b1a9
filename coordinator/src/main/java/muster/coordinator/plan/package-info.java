/** Reads and checks plans and node lists. */
@NullMarked
package muster.coordinator.plan;

import org.jspecify.annotations.NullMarked;
