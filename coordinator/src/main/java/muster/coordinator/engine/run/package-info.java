/** The request at hand, and what is known of the cluster as a whole. */
@NullMarked
package muster.coordinator.engine.run;

import org.jspecify.annotations.NullMarked;
