/** Turns what earlier releases stored into today's shape, as it is read. */
@NullMarked
package muster.coordinator.migrate;

import org.jspecify.annotations.NullMarked;
