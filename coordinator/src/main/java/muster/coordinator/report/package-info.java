/** What people are shown, derived from the records. No decision of the engine goes by it. */
@NullMarked
package muster.coordinator.report;

import org.jspecify.annotations.NullMarked;
