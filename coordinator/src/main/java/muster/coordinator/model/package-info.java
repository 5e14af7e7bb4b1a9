/**
 * What the engine takes in and gives out. The records that are stored or sealed onto nodes are a format: add only
 * optional components.
 */
@NullMarked
package muster.coordinator.model;

import org.jspecify.annotations.NullMarked;
