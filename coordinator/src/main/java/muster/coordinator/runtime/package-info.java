/** Runs the engine against the real store, links, files and processes, and carries out requests with it. */
@NullMarked
package muster.coordinator.runtime;

import org.jspecify.annotations.NullMarked;
