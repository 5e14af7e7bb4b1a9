package muster.coordinator.cli;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import muster.coordinator.store.sqlite.SqliteStore;
import muster.protocol.tls.Tls;
import muster.protocol.util.Threads;

/** Loads TLS and SQLite on another core while the main thread reads the arguments and the plan. */
final class Preload {
    private static final Set<String> CONNECTING =
            Set.of("up", "serve", "ui", "status", "logs", "exec", "retry", "remove", "down");

    private Preload() {}

    static void start(List<String> arguments) {
        if (arguments.isEmpty() || !CONNECTING.contains(arguments.get(0)) || arguments.contains("--help")) {
            return;
        }
        String given = arguments + " " + System.getenv("MUSTER_STORE");
        boolean embedded =
                !given.contains("--server") && !given.contains("consul://") && Project.variable("SERVER") == null;
        Threads.start("preload", () -> {
            Tls.isNative();
            if (embedded && (arguments.get(0).equals("up") || Files.exists(Path.of(".muster")))) {
                SqliteStore.preload();
            }
        });
    }
}
