/** The records that are stored, and sealed onto nodes. Their JSON is a stored format: add only optional components. */
@NullMarked
package muster.coordinator.state;

import org.jspecify.annotations.NullMarked;
