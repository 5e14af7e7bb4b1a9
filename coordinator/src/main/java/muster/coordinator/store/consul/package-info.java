/** The store in Consul's KV. No other package knows of Consul's client. */
@NullMarked
package muster.coordinator.store.consul;

import org.jspecify.annotations.NullMarked;
