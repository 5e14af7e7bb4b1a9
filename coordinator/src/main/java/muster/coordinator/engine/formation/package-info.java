/** Choosing, adopting and retiring a cluster. */
@NullMarked
package muster.coordinator.engine.formation;

import org.jspecify.annotations.NullMarked;
