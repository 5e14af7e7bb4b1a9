/** Runs one step: its processes, files and retries, and the masking of what it prints. */
@NullMarked
package muster.steps;

import org.jspecify.annotations.NullMarked;
