package muster.coordinator.runtime;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import muster.coordinator.plan.Plan;
import muster.protocol.Task;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import muster.steps.Cancellation;
import muster.steps.UserPaths;

/** Reads the secrets that are kept in files or variables. */
public final class SecretFiles {
    private static final long PATIENCE_MILLIS = 2_000;
    private static final ExecutorService READERS = Executors.newCachedThreadPool(Threads.factory("secret-files"));

    private final Path folder;
    private CompletableFuture<?> reading = CompletableFuture.completedFuture(true);

    public SecretFiles(Path folder) {
        this.folder = folder;
    }

    /**
     * The declared secrets that can be read with no effect, by name. They are masked whether or not a step names them,
     * since one may come upon them by itself. A disk that hangs is waited for once, briefly.
     */
    public Map<String, String> atHand(Plan plan) {
        Map<String, String> found = new ConcurrentHashMap<>();
        Map<String, String> files = new TreeMap<>();
        plan.secrets().forEach((name, secret) -> {
            if (secret.origin() == Plan.Secret.Origin.ENV) {
                Optional.ofNullable(System.getenv(secret.location())).ifPresent(value -> found.put(name, value));
            } else if (secret.origin() == Plan.Secret.Origin.FILE) {
                files.put(name, secret.location());
            }
        });
        if (!files.isEmpty() && reading.isDone()) {
            reading = CompletableFuture.runAsync(
                    () -> files.forEach((name, file) -> readIfRegular(file).ifPresent(value -> found.put(name, value))),
                    READERS);
            new Cancellation().await(reading, PATIENCE_MILLIS);
        }
        return found;
    }

    private Optional<String> readIfRegular(String file) {
        try {
            Path path = UserPaths.resolve(folder, file);
            return Files.isRegularFile(path) ? Optional.of(read(path)) : Optional.empty();
        } catch (IOException | InvalidPathException e) {
            // A step that needs it will say so.
            return Optional.empty();
        }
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
