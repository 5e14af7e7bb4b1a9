package muster.coordinator.engine.member;

import muster.coordinator.model.Stage;

/** A node's place in the formed system. {@link Move} has every way in which it changes. */
public sealed interface Standing {
    /** How far the node has come, or had come when it began to go. */
    Stage stage();

    /** It has not been told to leave, though a removal may be waiting for its turn. */
    record Staying(Stage stage) implements Standing {}

    /** It has been told to run its leave hooks, and acts for the cluster no more. */
    record Leaving(Stage stage) implements Standing {}

    /** Nothing more is expected of it. It is forgotten once it has been evicted. */
    record Gone(Stage stage) implements Standing {}
}
