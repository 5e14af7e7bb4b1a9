package muster.coordinator.cli.keys;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.Outcome;
import muster.coordinator.plan.Problems;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Refuse an enrolment token or a viewer from now on. Members stay until they leave.",
        footer = {"  muster revoke --token default", "  muster revoke --viewer oncall --server 10.0.0.5"})
public final class RevokeCommand extends Subcommand {
    @Option(names = "--token", paramLabel = "NAME", description = "The --token-name that its user data was made with.")
    @Nullable
    String token;

    @Option(names = "--viewer", paramLabel = "NAME", description = "The name given to `muster viewer`.")
    @Nullable
    String viewer;

    @Override
    public Exit run(Project project) {
        if ((token == null) == (viewer == null)) {
            throw MusterException.usage("give one of --token and --viewer");
        }
        String kind = token == null ? "viewer" : "token";
        String name = validName(token == null ? requireNonNull(viewer) : token);
        Service service = project.service("revoke");
        List<Reply> notes = new ArrayList<>();
        Outcome outcome = service.perform(new Request.Revoke(kind + "/" + name, Environment.operator()), notes::add);
        Muster.ERR.print("Any " + kind + " named '" + name + "' is refused from now on. A new one needs another name.");
        notes.forEach(Subcommand::printNote);
        if (token == null) {
            Muster.ERR.print("`muster tokens` lists the viewers that are known.");
        } else {
            Muster.ERR.print(
                    "Members stay, and come back after a power-off. After `muster remove` or `muster down`, one needs new user data.");
            warnIfNeverUsed(service, name);
        }
        return ending(outcome);
    }

    /** Tokens are derived and never stored, so only their use can show that a name is right. */
    private static void warnIfNeverUsed(Service service, String name) {
        Set<String> used = service.ask(new Request.Events(), Reply.Trail.class).events().stream()
                .flatMap(event -> Stream.ofNullable(event.token()))
                .collect(Collectors.toCollection(TreeSet::new));
        if (!used.contains(name)) {
            Muster.ERR.print("warning: the events show no node that enrolled with it. "
                    + Problems.suggest(name, used, "Check the spelling."));
        }
    }
}
