/**
 * What the engine takes in and gives out. The records that are stored or sealed onto nodes are a format: a change
 * other than an optional component needs a migration.
 */
@NullMarked
package muster.coordinator.model;

import org.jspecify.annotations.NullMarked;
