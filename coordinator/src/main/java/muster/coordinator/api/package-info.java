/** What can be asked of a coordinator and what it answers, in this process or through a server. */
@NullMarked
package muster.coordinator.api;

import org.jspecify.annotations.NullMarked;
