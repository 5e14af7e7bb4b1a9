/** {@code muster recipe test}: takes a recipe through a cluster's life, by the commands that an operator would type. */
@NullMarked
package muster.coordinator.trial;

import org.jspecify.annotations.NullMarked;
