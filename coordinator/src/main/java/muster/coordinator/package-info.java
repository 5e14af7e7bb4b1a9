/** The coordinator: it reads a plan, and has agents carry it out. */
@NullMarked
package muster.coordinator;

import org.jspecify.annotations.NullMarked;
