/** What a node boots with. */
@NullMarked
package muster.coordinator.boot;

import org.jspecify.annotations.NullMarked;
