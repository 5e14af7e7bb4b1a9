/** What is served over HTTP: the read-only page, and a server's metrics and health. */
@NullMarked
package muster.coordinator.web;

import org.jspecify.annotations.NullMarked;
