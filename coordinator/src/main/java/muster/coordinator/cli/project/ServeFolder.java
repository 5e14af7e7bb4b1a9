package muster.coordinator.cli.project;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import muster.coordinator.cli.GlobalOptions;
import muster.protocol.Endpoint;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.TextFiles;

/** The folder of the packaged server's plan and key. Its store is elsewhere, so a command that is run there asks the server. */
public final class ServeFolder {
    private static final Path FOLDER = Path.of("/etc/muster-serve");
    private static final Path STATE = Path.of("/var/lib/muster-serve");
    private static final Pattern LISTEN = Pattern.compile("(?m)^\\s*MUSTER_LISTEN=[\"']?([^\"'\\s]+)");

    private ServeFolder() {}

    public static Optional<String> serverFor(GlobalOptions options, ProjectPaths paths) {
        if (options.store != null
                || !SafeFiles.folderOf(paths.planFile()).normalize().equals(FOLDER)
                || !Files.exists(STATE, LinkOption.NOFOLLOW_LINKS)
                || Files.exists(Path.of(paths.store(), "store.db"))) {
            return Optional.empty();
        }
        Endpoint listen = LISTEN.matcher(settings())
                .results()
                .reduce((earlier, later) -> later)
                .flatMap(found -> Endpoint.parseListen(found.group(1), Endpoint.COORDINATOR_PORT))
                .orElse(new Endpoint("0.0.0.0", Endpoint.COORDINATOR_PORT));
        return Optional.of(new Endpoint(
                        Set.of("0.0.0.0", "::").contains(listen.host()) ? "127.0.0.1" : listen.host(), listen.port())
                .toString());
    }

    private static String settings() {
        try {
            return TextFiles.read(FOLDER.resolve("env"));
        } catch (IOException e) {
            return "";
        }
    }
}
