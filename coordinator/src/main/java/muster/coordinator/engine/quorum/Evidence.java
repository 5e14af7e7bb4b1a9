package muster.coordinator.engine.quorum;

/** How much the gate can know of the formed system. */
public enum Evidence {
    /** The plan has neither {@code check} nor {@code members}, so a member counts as working while its agent answers. */
    AGENTS_ONLY,
    /** The plan has {@code members}, and no leader could print the list. There may be voters that the gate is not told of. */
    PARTIAL,
    WHOLE
}
