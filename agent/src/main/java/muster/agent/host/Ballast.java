package muster.agent.host;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.ThreadLocalRandom;

/** Bytes that are set aside on the journal's disk until the node leaves. */
record Ballast(Path state) {
    private static final int SPARE_BYTES = 64 << 10;

    /** Enough to write the journal anew, and random, since some disks compress. */
    void keep() throws IOException {
        long wanted = SPARE_BYTES + 2 * Files.size(state.resolve("journal"));
        if (Files.notExists(file()) || Files.size(file()) < wanted) {
            byte[] bytes = new byte[Math.toIntExact(wanted + SPARE_BYTES)];
            ThreadLocalRandom.current().nextBytes(bytes);
            Files.write(file(), bytes);
        }
    }

    void drop() throws IOException {
        Files.deleteIfExists(file());
    }

    private Path file() {
        return state.resolve("ballast");
    }
}
