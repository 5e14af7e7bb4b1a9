/** The commands for keys, tokens and certificates. */
@NullMarked
package muster.coordinator.cli.keys;

import org.jspecify.annotations.NullMarked;
