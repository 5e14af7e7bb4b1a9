package muster.coordinator.model;

/** Something that was asked for and has yet to end. It is stored, so any later command can see it, resume it or call it off. */
public sealed interface Operation permits Removal, Recovery, Teardown {
    /** As in the name of the command. */
    enum Kind {
        REPLACE,
        REMOVE,
        DOWN,
        RECOVER
    }

    Kind kind();

    /** The step that it has come to. */
    Enum<?> step();
}
