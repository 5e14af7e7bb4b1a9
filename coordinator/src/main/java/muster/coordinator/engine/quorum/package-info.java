/** Promise 8, as one pure function. It uses nothing else of the engine. */
@NullMarked
package muster.coordinator.engine.quorum;

import org.jspecify.annotations.NullMarked;
