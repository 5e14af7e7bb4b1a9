/** What the coordinator and the agent say to each other. */
@NullMarked
package muster.protocol;

import org.jspecify.annotations.NullMarked;
