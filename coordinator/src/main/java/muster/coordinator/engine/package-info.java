/** The state machine that decides what runs where. It has no I/O, clock or thread. */
@NullMarked
package muster.coordinator.engine;

import org.jspecify.annotations.NullMarked;
