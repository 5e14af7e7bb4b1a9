package muster.coordinator.run;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import muster.coordinator.plan.Plan;
import muster.protocol.Task;
import muster.protocol.util.Text;

/** Reads the secrets that are kept in files or variables. */
final class SecretFiles {
    private SecretFiles() {}

    /**
     * The declared secrets that can be read with no effect and no wait. They are masked whether or not a step names them,
     * since one may come upon them by itself.
     */
    static List<String> atHand(Plan plan, Path folder) {
        List<String> found = new ArrayList<>();
        for (Plan.Secret secret : plan.secrets().values()) {
            try {
                if (secret.origin() == Plan.Secret.Origin.ENV) {
                    Optional.ofNullable(System.getenv(secret.location())).ifPresent(found::add);
                } else if (secret.origin() == Plan.Secret.Origin.FILE
                        && Files.isRegularFile(folder.resolve(secret.location()))) {
                    found.add(read(folder.resolve(secret.location())));
                }
            } catch (IOException | InvalidPathException ignored) {
                // A step that needs it will say so.
            }
        }
        return found;
    }

    static String read(Path file) throws IOException {
        try (InputStream in = Files.newInputStream(file)) {
            return withoutLineEnd(Text.fromBytes(in.readNBytes(Task.MAX_OUTPUT_BYTES + 3)));
        }
    }

    /** A one-line secret loses the line end that an editor or {@code echo} added. A PEM file keeps its own. */
    static String withoutLineEnd(String text) {
        String bare = text.replaceFirst("\r?\n\\z", "");
        return bare.contains("\n") ? text : bare.replaceFirst("^\\uFEFF", "");
    }
}
