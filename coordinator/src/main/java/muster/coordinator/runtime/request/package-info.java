/** A handler for each request. They run on the caller's thread, and reach the engine only through its coordinator. */
@NullMarked
package muster.coordinator.runtime.request;

import org.jspecify.annotations.NullMarked;
