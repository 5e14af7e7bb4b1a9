/** Who is dialled, at what address each node is known, and who has been silent for too long. */
@NullMarked
package muster.coordinator.engine.session;

import org.jspecify.annotations.NullMarked;
