/** The real machine: its processes, logs, transfers and systemd. */
@NullMarked
package muster.agent.host;

import org.jspecify.annotations.NullMarked;
