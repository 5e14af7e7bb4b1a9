package muster.agent;

import java.io.IOException;
import java.nio.file.Path;
import java.util.stream.Stream;
import muster.protocol.AgentConfig;
import muster.protocol.Endpoint;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import muster.protocol.util.TextFiles;

/** Reads and checks the agent's config. */
final class ConfigFile {
    private static final String FIX = "; make it with `muster user-data --format agent-config`";

    private record Versioned(int version) {}

    private ConfigFile() {}

    static AgentConfig read(Path file) throws IOException {
        String text = TextFiles.read(file);
        AgentConfig config;
        try {
            int version = Json.read(text, Versioned.class).version();
            if (version > AgentConfig.VERSION) {
                throw new IllegalArgumentException(
                        "is in format " + version + ", from a newer muster; upgrade muster-agent");
            }
            config = Json.read(text, AgentConfig.class);
        } catch (IOException e) {
            throw new IOException(file + " is not an agent config (" + e.getMessage() + ")" + FIX, e);
        } catch (IllegalArgumentException e) {
            throw new IOException(file + " " + e.getMessage(), e);
        }
        if (config.listen() == null && config.coordinators().isEmpty()) {
            throw new IOException(file + " has neither `listen` nor `coordinators`" + FIX);
        }
        for (String address : Stream.concat(Stream.ofNullable(config.listen()), config.coordinators().stream())
                .toList()) {
            if (Endpoint.parse(address, 1).isEmpty()) {
                throw new IOException(file + ": '" + Text.printable(address) + "' is not HOST:PORT" + FIX);
            }
        }
        return config;
    }

    /** One that can no longer be read is no reason not to leave. */
    static AgentConfig reread(Path file, AgentConfig earlier) {
        try {
            return read(file);
        } catch (IOException e) {
            return earlier;
        }
    }
}
