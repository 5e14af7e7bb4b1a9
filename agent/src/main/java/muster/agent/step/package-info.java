/** Runs one step: its processes, files, retries and log. */
@NullMarked
package muster.agent.step;

import org.jspecify.annotations.NullMarked;
