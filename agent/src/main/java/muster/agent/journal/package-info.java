/** The agent's durable memory. */
@NullMarked
package muster.agent.journal;

import org.jspecify.annotations.NullMarked;
