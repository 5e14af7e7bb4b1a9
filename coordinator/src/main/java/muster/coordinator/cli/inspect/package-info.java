/** The commands that only look. */
@NullMarked
package muster.coordinator.cli.inspect;

import org.jspecify.annotations.NullMarked;
