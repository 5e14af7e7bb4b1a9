/** What people see on a terminal. */
@NullMarked
package muster.coordinator.view;

import org.jspecify.annotations.NullMarked;
