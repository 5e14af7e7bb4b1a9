package muster.coordinator.cli;

import java.io.File;
import java.util.List;
import java.util.Set;
import muster.coordinator.api.Reply;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.ClusterRecord;
import muster.coordinator.model.NodeRecord;
import muster.coordinator.model.Roster;
import muster.coordinator.store.Stores;
import muster.coordinator.store.sqlite.SqliteStore;
import muster.protocol.Endpoint;
import muster.protocol.Message;
import muster.protocol.Version;
import muster.protocol.tls.Tls;
import muster.protocol.util.Json;
import muster.protocol.util.Threads;

/** Loads what a command will need on another core, while the main thread reads the arguments and the plan. */
final class Preload {
    private static final Set<String> CONNECTING = Set.of(
            "up",
            "serve",
            "ui",
            "status",
            "logs",
            "exec",
            "upgrade",
            "retry",
            "remove",
            "recover",
            "down",
            "rotate-key");

    private Preload() {}

    static void start(List<String> arguments) {
        if (arguments.isEmpty() || arguments.get(0).startsWith("-") || arguments.contains("--help")) {
            return;
        }
        Threads.start("preload", () -> {
            Json.prepare(Endpoint.class);
            if (CONNECTING.contains(arguments.get(0))) {
                Tls.isNative();
                if (asksServer(arguments)) {
                    Json.prepare(Message.class, Reply.class);
                } else {
                    Json.prepare(
                            ClusterRecord.class, NodeRecord.class, Message.class, Message.Hello.class, Roster.class);
                    Version.ofAgent();
                }
            }
        });
    }

    /** A guess, ahead of the parser. */
    private static boolean asksServer(List<String> arguments) {
        return arguments.stream().anyMatch(word -> word.startsWith("--server"))
                || Environment.variable("SERVER") != null;
    }

    /** Once the options are known. Only {@code up} is likely to make a store where there is none. */
    static void startStore(String command, Project project) {
        if (!CONNECTING.contains(command) || project.options().server != null) {
            return;
        }
        String store = project.paths().store();
        if (Stores.isFolder(store) && (command.equals("up") || new File(store).exists())) {
            Threads.start("preload-store", SqliteStore::preload);
        }
    }
}
