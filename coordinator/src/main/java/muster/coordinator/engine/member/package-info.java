/** Each machine's place in the formed system, and the indexes that spare the engine a scan. */
@NullMarked
package muster.coordinator.engine.member;

import org.jspecify.annotations.NullMarked;
