/** What must not be shown, shared by the engine and by whatever prints. */
@NullMarked
package muster.coordinator.secrets;

import org.jspecify.annotations.NullMarked;
