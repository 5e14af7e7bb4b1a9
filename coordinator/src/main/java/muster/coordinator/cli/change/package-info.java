/** The commands that change a cluster or its store. */
@NullMarked
package muster.coordinator.cli.change;

import org.jspecify.annotations.NullMarked;
