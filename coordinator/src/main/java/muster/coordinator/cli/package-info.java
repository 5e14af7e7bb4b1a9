/** The commands. */
@NullMarked
package muster.coordinator.cli;

import org.jspecify.annotations.NullMarked;
