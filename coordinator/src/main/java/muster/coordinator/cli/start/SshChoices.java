package muster.coordinator.cli.start;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import muster.coordinator.MusterException;
import muster.coordinator.boot.SshOptions;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options of a command that logs in to machines, beside the user. */
final class SshChoices {
    @Option(names = "--ssh-config", paramLabel = "FILE", description = "In the place of ~/.ssh/config, as ssh -F.")
    @Nullable
    Path config;

    @Option(
            names = "--ssh-option",
            paramLabel = "KEY=VALUE",
            description = "As ssh -o, such as Port=2222; may be repeated.")
    List<String> settings = new ArrayList<>();

    @Option(
            names = "--by-name",
            description = "Give ssh each node's name, and not its address, as for the aliases of your config.")
    boolean byName;

    SshOptions as(String user) {
        if (!user.matches("\\w[\\w.@\\\\$-]*")) {
            throw MusterException.usage(
                    "--ssh takes a user's name, not '" + Text.printable(user) + "'. The hosts come from the node list");
        }
        if (config != null && !Files.isReadable(config)) {
            throw MusterException.usage("cannot read --ssh-config " + Text.printable(config.toString()));
        }
        return new SshOptions(user, config, settings, byName);
    }
}
