/** Running a job's steps: filling in their references, handing them over, and when one may run again. */
@NullMarked
package muster.coordinator.engine.steps;

import org.jspecify.annotations.NullMarked;
