package muster.steps;

import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.UUID;
import java.util.concurrent.TimeUnit;

/** The names under which files are written before they take their places. */
final class Drafts {
    /** Before any draft of this process, even by a disk's coarse clock. */
    private static final long BEGAN_MILLIS = System.currentTimeMillis() - TimeUnit.SECONDS.toMillis(2);

    private Drafts() {}

    static Path newIn(Held folder) {
        return folder.path().resolve(".muster-" + UUID.randomUUID() + ".tmp");
    }

    /** Deletes those of an earlier process, which a crash in the middle of a batch leaves by the dozen. */
    static void sweep(Held folder) {
        try (DirectoryStream<Path> drafts = Files.newDirectoryStream(folder.path(), ".muster-????????-????-*.tmp")) {
            for (Path draft : drafts) {
                if (Files.getLastModifiedTime(draft, LinkOption.NOFOLLOW_LINKS).toMillis() < BEGAN_MILLIS) {
                    Files.deleteIfExists(draft);
                }
            }
        } catch (IOException | DirectoryIteratorException ignored) {
            // They are only litter, and the step has its own errors for a folder that it cannot use.
        }
    }
}
