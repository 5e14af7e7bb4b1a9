package muster.coordinator.cli;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.List;
import java.util.UUID;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Reply;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.model.PlannedAction;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;
import muster.coordinator.runtime.request.LocalService;
import muster.coordinator.view.DryRunView;
import muster.protocol.Endpoint;
import muster.protocol.util.Json;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Bring the cluster to the plan, then exit. Running it again resumes, and retries what failed.",
        footer = {
            "  muster up --nodes nodes.yaml",
            "  muster up --prune --dry-run",
            "  terraform output -json nodes | muster up --nodes -"
        })
final class UpCommand extends Subcommand {
    private record DryRunJson(List<PlannedAction> actions, List<String> notes) {}

    @Option(
            names = "--timeout",
            paramLabel = "TIME",
            description = "Give up after this long (default 15m). Steps under way go on.")
    Duration timeout = Duration.ofMinutes(15);

    @Option(names = "--prune", description = "Remove members that are no longer in the node list.")
    boolean prune;

    @Option(
            names = "--reinit",
            description = "If no member of the leader role is left, give up its data and start a new cluster.")
    boolean reinit;

    @Option(names = "--skip-drain", description = "Let nodes leave without running the drain steps.")
    boolean skipDrain;

    @Option(names = "--dry-run", description = "Show what would run, where and why. Changes nothing.")
    boolean dryRun;

    @Option(names = "--listen", paramLabel = "ADDR", description = "Also let agents dial in here while it runs.")
    @Nullable
    String listen;

    @Option(names = "--json", description = "Print one JSON event per line; with --dry-run, one JSON object.")
    boolean json;

    @Override
    Exit run(Project project) {
        List<Listing> nodes = project.inputs().nodes().orElse(null);
        Plan plan = project.plan();
        project.inputs().warnings().forEach(Muster.ERR::print);
        Request.Up request = new Request.Up(
                plan.source(),
                nodes,
                prune,
                reinit,
                dryRun,
                timeout.toMillis(),
                UUID.randomUUID().toString(),
                Environment.operator(),
                skipDrain);
        Service service = project.services()
                .service("up", listen == null ? null : listenAddress(listen, Endpoint.COORDINATOR_PORT), timeout);
        if (service instanceof LocalService) {
            requireSecretVariables(plan);
        }
        if (!dryRun) {
            return follow(service, request, prune ? "up --prune" : "up", json);
        }
        Reply.Rehearsed rehearsed = service.ask(request, Reply.Rehearsed.class);
        if (json) {
            Muster.OUT.write(Json.pretty(new DryRunJson(rehearsed.actions(), rehearsed.notes())) + "\n");
        } else {
            Muster.OUT.print(DryRunView.render(rehearsed));
        }
        return Exit.DONE;
    }

    /** Better now than with half the cluster formed. Files and commands are read later, since a step may prepare them. */
    private static void requireSecretVariables(Plan plan) {
        List<String> missing = plan.references()
                .filter(reference -> reference.scope() == Reference.Scope.SECRET)
                .map(reference -> requireNonNull(plan.secrets().get(reference.secretName())))
                .filter(secret -> secret.origin() == Plan.Secret.Origin.ENV
                        && requireNonNullElse(System.getenv(secret.location()), "")
                                .isEmpty())
                .map(Plan.Secret::location)
                .distinct()
                .toList();
        if (!missing.isEmpty()) {
            throw MusterException.usage(
                    "the plan's secrets need environment variables that are not set: " + String.join(", ", missing));
        }
    }
}
