package muster.coordinator.cli.start;

import java.io.IOException;
import java.nio.file.Path;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.boot.UserData;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.keys.TokenOptions;
import muster.coordinator.cli.project.Project;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.TextFiles;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        description = "Print what a node boots with. The same arguments and key give the same bytes.",
        footer = {
            "  muster user-data --role manager --node m1",
            "  muster user-data --role manager --node m1 --cloud-config docker.yaml",
            "  muster user-data --role worker --coordinator 10.0.0.5:7424 --format shell",
            "  muster user-data --role worker --node w1 --format agent-config"
        })
public final class UserDataCommand extends Subcommand {
    @Option(
            names = "--role",
            required = true,
            paramLabel = "ROLE",
            description = "The role that its token is good for.")
    String role = "";

    @Option(
            names = "--node",
            paramLabel = "NAME",
            description = "The one name that its token is good for. Without it, any number of nodes may use it.")
    @Nullable
    String node;

    @Option(
            names = "--agent-url",
            paramLabel = "URL",
            description =
                    "The agent's tarball or .deb. Without it, the image has the agent or, with user_data: 2, the coordinator delivers it.")
    @Nullable
    String agentUrl;

    @Option(names = "--agent-sha256", paramLabel = "HEX", description = "That file's checksum.")
    @Nullable
    String agentSha256;

    @Option(
            names = "--format",
            paramLabel = "FORMAT",
            description = "cloud-config (default), mime, ignition, shell or agent-config.")
    String format = "cloud-config";

    @Option(
            names = "--cloud-config",
            paramLabel = "FILE",
            description =
                    "Your own cloud-config, script or MIME archive, to run beside Muster's. The result is a MIME archive.")
    @Nullable
    Path own;

    @Mixin
    final TokenOptions token = new TokenOptions();

    @Override
    public Exit run(Project project) {
        String text = UserData.render(
                project.plan(),
                project.keys(),
                new UserData.Options(
                        role,
                        node,
                        token.listen,
                        token.coordinators,
                        agentUrl,
                        agentSha256,
                        token.tokenName,
                        token.expires,
                        format,
                        ownText()));
        Muster.OUT.write(text);
        token.warnIfExpired();
        if (agentUrl == null && project.plan().userData() == 1 && !format.equals("agent-config")) {
            Muster.ERR.print(
                    "note: with no --agent-url, the machine's image must have the agent installed. With `user_data: 2` in the plan, the coordinator delivers it");
        }
        if (text.length() > UserData.MAX_BYTES) {
            Muster.ERR.print(
                    "warning: this is " + text.length() + " bytes, and AWS allows 16 KB; there, compress it with gzip");
        }
        return Exit.DONE;
    }

    private @Nullable String ownText() {
        try {
            return own == null ? null : TextFiles.read(own);
        } catch (IOException e) {
            throw MusterException.usage("cannot read --cloud-config " + SafeFiles.describe(e));
        }
    }
}
