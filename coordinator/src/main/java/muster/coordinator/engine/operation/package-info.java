/** What somebody asked for, step by step: replace, remove, down and recover. */
@NullMarked
package muster.coordinator.engine.operation;

import org.jspecify.annotations.NullMarked;
