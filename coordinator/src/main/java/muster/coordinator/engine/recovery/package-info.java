/** What nodes keep for the coordinator, and how an empty or old store is brought up to date from it. */
@NullMarked
package muster.coordinator.engine.recovery;

import org.jspecify.annotations.NullMarked;
