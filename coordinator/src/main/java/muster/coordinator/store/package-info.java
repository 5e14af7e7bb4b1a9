/** The key-value store that holds a cluster's records, and the retries around it. */
@NullMarked
package muster.coordinator.store;

import org.jspecify.annotations.NullMarked;
