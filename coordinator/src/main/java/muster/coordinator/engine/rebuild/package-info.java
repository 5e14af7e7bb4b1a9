/** What nodes keep for the coordinator, and the rebuilding of an empty store from it. */
@NullMarked
package muster.coordinator.engine.rebuild;

import org.jspecify.annotations.NullMarked;
