package muster.agent.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import muster.protocol.util.SafeFiles;

/** Why a coordinator last turned this node away. It is beside the journal, which a released agent must still open. */
public record RefusalNote(Path state) {
    public Optional<String> read() {
        try {
            return Optional.of(Files.readString(file()));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    /** An empty reason clears it. A refused agent keeps trying, so the same one is not written again. */
    void write(String reason) throws IOException {
        if (reason.isEmpty()) {
            Files.deleteIfExists(file());
        } else if (!read().equals(Optional.of(reason))) {
            SafeFiles.write(file(), reason.getBytes(UTF_8));
        }
    }

    private Path file() {
        return state.resolve("refused");
    }
}
