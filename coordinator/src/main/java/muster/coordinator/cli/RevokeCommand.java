package muster.coordinator.cli;

import static java.util.Objects.requireNonNull;

import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Request;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Refuse an enrolment token or a viewer from now on. Nodes that have enrolled stay.",
        footer = {"  muster revoke --token default", "  muster revoke --viewer oncall --server 10.0.0.5"})
final class RevokeCommand extends Subcommand {
    @Option(names = "--token", paramLabel = "NAME", description = "The --token-name that its user data was made with.")
    @Nullable
    String token;

    @Option(names = "--viewer", paramLabel = "NAME", description = "The name given to `muster viewer`.")
    @Nullable
    String viewer;

    @Override
    Exit run(Project project) {
        if ((token == null) == (viewer == null)) {
            throw MusterException.usage("give one of --token and --viewer");
        }
        String kind = token == null ? "viewer" : "token";
        String name = validName(token == null ? requireNonNull(viewer) : token);
        Exit exit = tell(project.service("revoke"), new Request.Revoke(kind + "/" + name, Project.operator()));
        Muster.ERR.print("The " + kind + " '" + name + "' is revoked. A new one needs another name.");
        return exit;
    }
}
