package muster.coordinator.cli;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.Trail;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Reference;
import muster.coordinator.runtime.request.LocalService;
import muster.coordinator.store.Stores;
import muster.protocol.Endpoint;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.TextFiles;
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

    @Option(
            names = "--earlier-nodes",
            paramLabel = "FILE",
            description =
                    "The list that this one replaces, where members are sought that the store does not know (or its text in MUSTER_EARLIER_NODES).")
    @Nullable
    String earlierNodes;

    @Option(
            names = "--state-id",
            paramLabel = "ID",
            description =
                    "What the cluster belongs to, as the Terraform modules give it. Another id means another cluster (MUSTER_STATE_ID).")
    @Nullable
    String stateId = Environment.variable("STATE_ID");

    @Option(names = "--dry-run", description = "Show what would run, where and why. Changes nothing.")
    boolean dryRun;

    @Option(names = "--listen", paramLabel = "ADDR", description = "Also let agents dial in here while it runs.")
    @Nullable
    String listen;

    @Option(names = "--json", description = "Print one JSON event per line; with --dry-run, one JSON object.")
    boolean json;

    @Override
    Exit run(Project project) {
        project.options().stateId = stateId;
        String store = project.paths().store();
        boolean stored = project.options().server != null || !Stores.isFolder(store) || Files.exists(Path.of(store));
        List<Listing> nodes = project.inputs().nodesToRun(stored).orElse(null);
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
                skipDrain,
                lineage(project));
        Service service = project.services()
                .service("up", listen == null ? null : listenAddress(listen, Endpoint.COORDINATOR_PORT), timeout);
        if (service instanceof LocalService) {
            requireSecretVariables(plan);
        }
        if (dryRun) {
            return DryRuns.show(service, request, json);
        }
        ClosingNotes notes = new ClosingNotes(project, requireNonNullElse(nodes, List.of()));
        Exit exit = follow(out -> service.perform(request, out.andThen(notes)), again(), json);
        if (exit == Exit.DONE && !json) {
            notes.print();
        }
        return exit;
    }

    /** Never with --reinit, which must be chosen afresh; nor --state-id, with which it would not get this run's vars. */
    private String again() {
        return "up"
                + PrintedOptions.flag("--prune", prune)
                + PrintedOptions.flag("--skip-drain", skipDrain)
                + PrintedOptions.option("--earlier-nodes", earlierNodes)
                + PrintedOptions.option("--listen", listen);
    }

    private Lineage lineage(Project project) {
        Lineage known = project.services().lineage();
        return new Lineage(
                known.owner(),
                known.inherited(),
                givenEarlierList()
                        .map(text -> new Trail(
                                project.inputs()
                                        .earlierNodes(requireNonNullElse(earlierNodes, "MUSTER_EARLIER_NODES"), text),
                                Trail.Source.OPERATOR,
                                ""))
                        .orElseGet(() -> trailInState(project)));
    }

    private Optional<String> givenEarlierList() {
        try {
            return Optional.ofNullable(
                    earlierNodes == null
                            ? Environment.variable("EARLIER_NODES")
                            : TextFiles.read(Path.of(earlierNodes)));
        } catch (IOException e) {
            throw MusterException.usage("cannot read the earlier node list " + SafeFiles.describe(e));
        }
    }

    private Trail trailInState(Project project) {
        // Only the module sets this. A list that is the state's first may still have had others after it.
        String changed = Environment.variable("STATE_LIST_CHANGED");
        if (stateId == null || changed == null) {
            return Trail.NONE;
        }
        String lost = "an earlier version of the module made this state, and kept no list in it";
        try {
            Optional<TerraformState.Kept> kept =
                    TerraformState.read(stateId, project.inputs().givenNodes().orElse(List.of()));
            if (kept.isPresent() && !kept.get().applied() && kept.get().replacing() && !changed.equals("true")) {
                return Trail.lostFor(
                        "this apply replaces machines, and the module is new in the state, as after a rename with no `moved` block");
            }
            if (kept.isPresent()) {
                return new Trail(
                        project.inputs().earlierNodes("the state", kept.get().nodes()),
                        kept.get().applied() ? Trail.Source.LAST_APPLY : Trail.Source.FIRST_APPLY,
                        "");
            }
        } catch (IOException e) {
            lost = Text.printable(String.valueOf(e.getMessage()));
        }
        return changed.equals("true") ? Trail.lostFor(lost) : Trail.NONE;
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
