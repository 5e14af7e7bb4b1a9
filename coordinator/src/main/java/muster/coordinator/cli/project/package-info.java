/** Where a project keeps its plan, list, key and store, and the service that works on them. */
@NullMarked
package muster.coordinator.cli.project;

import org.jspecify.annotations.NullMarked;
