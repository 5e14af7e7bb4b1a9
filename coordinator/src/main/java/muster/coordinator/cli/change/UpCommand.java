package muster.coordinator.cli.change;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.PrintedOptions;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.cli.project.SharedKeys;
import muster.coordinator.cli.terraform.ModuleLists;
import muster.coordinator.model.Consent;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.Trail;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.NodeListReader;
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
public final class UpCommand extends Subcommand {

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

    @Option(
            names = "--unset-var",
            paramLabel = "NAME",
            description = "Forget a var that an earlier run was given; may be repeated.")
    List<String> unsetVars = new ArrayList<>();

    @Option(
            names = "--revert",
            description = "Go ahead though the cluster has had a newer plan or node list than this.")
    boolean revert;

    @Option(
            names = "--cancel-down",
            description = "Call off a `down` that was cut off, and keep what is left of the cluster.")
    boolean cancelDown;

    @Option(
            names = "--cancel-recovery",
            description = "Call off a `recover` that was cut off, and keep the other voters.")
    boolean cancelRecovery;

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
    public Exit run(Project project) {
        project.options().stateId = stateId;
        String store = project.paths().store();
        boolean stored = project.options().server != null || !Stores.isFolder(store) || Files.exists(Path.of(store));
        List<Listing> nodes = project.inputs()
                .nodesToRun(
                        stored,
                        listen != null
                                ? NodeListReader.DialIn.POSSIBLE
                                : dryRun ? NodeListReader.DialIn.UNKNOWN : NodeListReader.DialIn.IMPOSSIBLE)
                .orElse(null);
        Plan plan = project.plan();
        project.inputs().warnings().forEach(Muster.ERR::print);
        unsetVars.stream()
                .filter(plan.source().overrides().vars()::containsKey)
                .findFirst()
                .ifPresent(name -> {
                    throw MusterException.usage(
                            "the var '" + Text.printable(name) + "' is both given and unset; choose one");
                });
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
                lineage(project),
                new Consent(unsetVars, revert, cancelDown, cancelRecovery));
        Service service = project.services()
                .service("up", listen == null ? null : listenAddress(listen, Endpoint.COORDINATOR_PORT), timeout);
        if (service instanceof LocalService) {
            requireSecretVariables(plan);
        }
        if (dryRun) {
            return DryRuns.show(service, request, json);
        }
        if (service instanceof LocalService) {
            SharedKeys.noteUse(project);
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
                + unsetVars.stream()
                        .map(name -> PrintedOptions.option("--unset-var", name))
                        .collect(Collectors.joining())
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
                        .orElseGet(() -> new ModuleLists(
                                        project.paths(),
                                        project.inputs(),
                                        project.services().workspace())
                                .trail(stateId)),
                known.selected());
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
