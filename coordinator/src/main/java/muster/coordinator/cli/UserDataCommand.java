package muster.coordinator.cli;

import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import muster.coordinator.Exit;
import muster.coordinator.boot.UserData;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Print what a node boots with. The same arguments and key give the same bytes.",
        footer = {
            "  muster user-data --role manager --node m1 --agent-url URL --agent-sha256 HEX",
            "  muster user-data --role worker --coordinator 10.0.0.5:7424 --format shell",
            "  muster user-data --role worker --node w1 --format agent-config"
        })
final class UserDataCommand extends Subcommand {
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
            names = "--listen",
            paramLabel = "ADDR",
            description = "Where the agent listens (default :7423, or nowhere with --coordinator).")
    @Nullable
    String listen;

    @Option(
            names = "--coordinator",
            split = ",",
            paramLabel = "ADDRS",
            description = "Coordinators for the agent to dial (default port 7424).")
    List<String> coordinators = new ArrayList<>();

    @Option(
            names = "--agent-url",
            paramLabel = "URL",
            description = "The agent's tarball or .deb. Without it, the image must have the agent.")
    @Nullable
    String agentUrl;

    @Option(names = "--agent-sha256", paramLabel = "HEX", description = "That file's checksum.")
    @Nullable
    String agentSha256;

    @Option(
            names = "--token-name",
            paramLabel = "NAME",
            description = "What `muster revoke` knows the token by (default: default).")
    String tokenName = "default";

    @Option(
            names = "--expires",
            paramLabel = "TIME",
            description = "When the token stops enrolling new nodes, such as 2030-01-31.")
    @Nullable
    String expires;

    @Option(names = "--format", paramLabel = "FORMAT", description = "cloud-config (default), shell or agent-config.")
    String format = "cloud-config";

    @Override
    Exit run(Project project) {
        Muster.OUT.write(UserData.render(
                project.plan(),
                project.keys(),
                new UserData.Options(
                        role, node, listen, coordinators, agentUrl, agentSha256, tokenName, expires, format)));
        if (expires != null && UserData.expiry(expires) < Instant.now().getEpochSecond()) {
            Muster.ERR.print("warning: --expires is in the past, so no node can enrol with this");
        }
        if (agentUrl == null && !format.equals("agent-config")) {
            Muster.ERR.print("note: with no --agent-url, the machine's image must have the agent installed");
        }
        return Exit.DONE;
    }
}
