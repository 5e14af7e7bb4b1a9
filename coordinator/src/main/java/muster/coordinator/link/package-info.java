/** The coordinator's connections to agents. */
@NullMarked
package muster.coordinator.link;

import org.jspecify.annotations.NullMarked;
