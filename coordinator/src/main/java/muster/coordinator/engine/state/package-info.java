/**
 * All that the engine knows, each piece behind one class. A method that changes something also stores it, keeps the
 * indexes true and wakes whoever it concerns; the rules that call for a change live in the packages above.
 */
@NullMarked
package muster.coordinator.engine.state;

import org.jspecify.annotations.NullMarked;
