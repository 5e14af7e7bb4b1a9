/** The embedded store. */
@NullMarked
package muster.coordinator.store.sqlite;

import org.jspecify.annotations.NullMarked;
