/** Where recipes come from: the jar, a folder or git. Each is read into its files, by path. */
@NullMarked
package muster.coordinator.recipe;

import org.jspecify.annotations.NullMarked;
