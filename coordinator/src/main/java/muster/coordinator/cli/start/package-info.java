/** The commands that start a project, or put the agent on a machine. */
@NullMarked
package muster.coordinator.cli.start;

import org.jspecify.annotations.NullMarked;
