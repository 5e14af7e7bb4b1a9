/** The node side: it obeys one coordinator, runs steps, remembers what ran and leaves at shutdown. */
@NullMarked
package muster.agent;

import org.jspecify.annotations.NullMarked;
