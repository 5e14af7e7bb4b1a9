package muster.steps;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Where a step's script and exit status go. A full disk must not keep a node from leaving. */
public final class Scratch {
    private static final Path MEMORY = Path.of("/dev/shm");
    private static final long ROOM_BYTES = 4 << 20;

    private Scratch() {}

    /** The usual folder, unless its disk is short of bytes or of inodes. */
    public static Path withRoom(Path usual) {
        try {
            if (Files.getFileStore(usual).getUsableSpace() >= ROOM_BYTES) {
                Files.delete(Files.createTempFile(usual, ".muster-", ".tmp"));
                return usual;
            }
        } catch (IOException ignored) {
            // It takes no new files, for whatever reason.
        }
        return Files.isWritable(MEMORY) ? MEMORY : usual;
    }
}
