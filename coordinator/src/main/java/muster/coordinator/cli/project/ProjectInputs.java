package muster.coordinator.cli.project;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import muster.coordinator.MusterException;
import muster.coordinator.cli.GlobalOptions;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.NodeListReader;
import muster.coordinator.plan.Overrides;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.Problems;
import muster.coordinator.plan.VarChecker;
import muster.coordinator.plan.Vars;
import muster.protocol.Names;
import muster.protocol.tls.Identity;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.TextFiles;
import org.jspecify.annotations.Nullable;

/** The plan and the node list, each read when first needed. */
public final class ProjectInputs {
    private final GlobalOptions options;
    private final ProjectPaths paths;
    private final Problems problems = new Problems();
    private boolean deferring;
    private NodeListReader.DialIn dialIn = NodeListReader.DialIn.POSSIBLE;
    private @Nullable Plan plan;
    private @Nullable List<Listing> givenNodes;

    ProjectInputs(GlobalOptions options, ProjectPaths paths) {
        this.options = options;
        this.paths = paths;
    }

    public Plan plan() {
        Plan read = uncheckedPlan();
        problems.throwIfAny();
        return read;
    }

    public List<String> warnings() {
        return problems.warnings();
    }

    /**
     * The list that was given, or else the one beside the plan. Problems of both files are reported together.
     *
     * @param varsMayBeStored a var with no value is then left for whoever has the store to report
     */
    public Optional<List<Listing>> nodesToRun(boolean varsMayBeStored, NodeListReader.DialIn withNoServer) {
        dialIn = options.server == null ? withNoServer : NodeListReader.DialIn.POSSIBLE;
        deferring = true;
        Optional<List<Listing>> nodes = givenNodes().or(this::nodesBesidePlan);
        deferring = false;
        dialIn = NodeListReader.DialIn.POSSIBLE;
        Plan read = uncheckedPlan();
        if (!varsMayBeStored || problems.hasErrors()) {
            VarChecker.check(read, nodes.orElse(List.of()), problems);
        }
        problems.throwIfAny();
        return nodes;
    }

    /** Only its addresses matter, so it need not fit today's plan. */
    public List<Listing> earlierNodes(String name, String text) {
        Problems unfit = new Problems();
        List<Listing> nodes = NodeListReader.read(name, text, plan(), unfit);
        if (nodes.isEmpty()) {
            unfit.throwIfAny();
        }
        return nodes.stream().filter(node -> Names.isValid(node.name())).toList();
    }

    public Optional<List<Listing>> givenNodes() {
        if (givenNodes == null && options.nodes != null) {
            givenNodes = readNodes(options.nodes);
        } else if (givenNodes == null && options.nodesText != null) {
            // One variable holds at most 128 KiB, so a long list goes on in MUSTER_NODES_2 and so on.
            StringBuilder text = new StringBuilder(options.nodesText);
            for (int part = 2; System.getenv("MUSTER_NODES_" + part) != null; part++) {
                text.append(System.getenv("MUSTER_NODES_" + part));
            }
            if (text.toString().matches("[^\\s:{]+")) {
                throw MusterException.usage("MUSTER_NODES holds the node list itself. For a file, use --nodes");
            }
            givenNodes = parseNodes("MUSTER_NODES", text.toString());
        }
        return Optional.ofNullable(givenNodes);
    }

    /** Neither comes from a pipe. */
    boolean canBeReadAgain() {
        return Files.isRegularFile(paths.planFile())
                && (options.nodes == null || Files.isRegularFile(Path.of(options.nodes)));
    }

    Optional<List<Listing>> nodesBesidePlan() {
        return paths.listBesidePlan().map(file -> readNodes(file.toString()));
    }

    private Plan uncheckedPlan() {
        if (plan == null) {
            String cluster = options.cluster;
            if (cluster != null && !(Names.isValid(cluster) && Identity.canName(cluster))) {
                throw MusterException.usage("--cluster must be " + Names.RULE + ", with no dot at the end");
            }
            plan = PlanReader.read(
                    paths.planFile(), new Overrides(cluster, Vars.given(options.varsText, options.vars)), problems);
        }
        return plan;
    }

    private List<Listing> readNodes(String file) {
        try {
            return file.equals("-")
                    ? parseNodes("stdin", TextFiles.read(System.in, "stdin"))
                    : parseNodes(file, TextFiles.read(Path.of(file)));
        } catch (IOException e) {
            throw MusterException.usage("cannot read the node list " + SafeFiles.describe(e));
        }
    }

    public List<Listing> parseNodes(String name, String text) {
        List<Listing> nodes = NodeListReader.read(name, text, uncheckedPlan(), dialIn, problems);
        if (!deferring) {
            problems.throwIfAny();
        }
        return nodes;
    }
}
