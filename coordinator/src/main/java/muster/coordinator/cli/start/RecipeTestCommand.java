package muster.coordinator.cli.start;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.NodeListReader;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.Problems;
import muster.coordinator.plan.Step;
import muster.coordinator.plan.Vars;
import muster.coordinator.recipe.RecipeSource;
import muster.coordinator.trial.Driver;
import muster.coordinator.trial.Finding;
import muster.coordinator.trial.Machines;
import muster.coordinator.trial.Promise;
import muster.coordinator.trial.ScratchMachines;
import muster.coordinator.trial.Setting;
import muster.coordinator.trial.StandIns;
import muster.coordinator.trial.Trial;
import muster.coordinator.view.Terminal;
import muster.protocol.Task;
import muster.protocol.util.Durations;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.TextFiles;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "test",
        description = {
            "Take a recipe through a cluster's whole life while a client writes, and say which promises it keeps.",
            "It runs on stand-ins on this computer or, with --nodes, on scratch machines. Exits 1 if one is broken.",
            "It has a plan, a key and a store of its own, so of the common options it takes only --nodes and --var."
        },
        footerHeading = "%nExamples:%n",
        abbreviateSynopsis = true,
        footer = {
            "  muster recipe test etcd",
            "  muster recipe test ./mine --only evict,recover --junit report.xml",
            "  muster recipe test swarm --nodes scratch.yaml --ssh admin"
        })
final class RecipeTestCommand extends Subcommand {
    private static final int SCRATCH_VOTERS = 5;

    @Parameters(paramLabel = "RECIPE", description = "A built-in name, a folder or a git source, as in a plan.")
    String source = "";

    @Option(
            names = "--only",
            split = ",",
            paramLabel = "PROMISE",
            description = "Form the cluster, and then try only these, by their names in the table.")
    List<String> only = new ArrayList<>();

    @Option(names = "--junit", paramLabel = "FILE", description = "Also write the results there, as JUnit XML.")
    @Nullable
    Path junit;

    @Option(names = "--ssh", paramLabel = "USER", description = "With --nodes: log in as this user (default root).")
    String user = "root";

    @Mixin
    final SshChoices sshChoices = new SshChoices();

    private volatile boolean interrupted;

    @Override
    public Exit run(Project project) throws IOException {
        List<String> words = Stream.of(Promise.values()).map(Promise::word).toList();
        Problems.requireKnown("promise", only, words);
        if (junit != null && (Files.isDirectory(junit) || !Files.isWritable(SafeFiles.folderOf(junit)))) {
            throw MusterException.usage("cannot write --junit " + junit + ". Name a file in a folder that exists");
        }
        Plan plan = RecipeCommand.read(source);
        List<String> lacking = Trial.essentialsLackedBy(plan);
        if (!lacking.isEmpty()) {
            throw new MusterException(
                    Exit.FAILED,
                    "the test judges by what the recipe lacks: " + String.join(", ", lacking)
                            + ". `muster recipe new` shows each");
        }
        String nodes = project.options().nodes;
        Map<String, String> vars = new TreeMap<>(nodes == null ? varsOfStandIns(plan) : Map.of());
        vars.putAll(Vars.given(null, project.options().vars));
        Path folder = Files.createTempDirectory("muster-recipe-test-").toRealPath();
        boolean kept = false;
        try {
            List<Finding> findings = test(new Setting(folder, plan, vars), Driver.in(folder), nodes, plan);
            kept = Finding.count(findings, Finding.Result.BROKEN) > 0;
            conclude(findings, plan, nodes == null, kept ? folder : null);
            return kept ? Exit.FAILED : Exit.DONE;
        } finally {
            if (!kept) {
                SafeFiles.deleteTree(folder);
            }
        }
    }

    private List<Finding> test(Setting setting, Driver driver, @Nullable String nodes, Plan plan) throws IOException {
        List<Listing> scratch = nodes == null ? List.of() : scratchMachines(nodes, plan);
        try (Machines machines = nodes == null
                ? new StandIns(setting, driver)
                : new ScratchMachines(setting, driver, sshChoices.as(user), scratch)) {
            Thread onInterrupt = new Thread(() -> abandon(machines, setting.folder()));
            Runtime.getRuntime().addShutdownHook(onInterrupt);
            if (machines instanceof ScratchMachines real) {
                real.requireNoAgents();
                Trial.requireBlank(setting, real, scratch);
            }
            Muster.OUT.print("Testing " + RecipeSource.shown(source) + " on "
                    + (nodes == null ? "stand-ins" : Text.count(scratch.size(), "machine")) + ".\n");
            Set<Promise> wanted = Stream.of(Promise.values())
                    .filter(promise -> only.isEmpty() || only.contains(promise.word()))
                    .collect(Collectors.toSet());
            List<Finding> findings = new Trial(setting, machines, driver).run(wanted, this::print);
            if (interrupted) {
                throw new MusterException(Exit.FAILED, "the test was stopped");
            }
            Runtime.getRuntime().removeShutdownHook(onInterrupt);
            return findings;
        }
    }

    private void abandon(Machines machines, Path folder) {
        interrupted = true;
        ProcessHandle.current().children().forEach(ProcessHandle::destroyForcibly);
        machines.close();
        try {
            SafeFiles.deleteTree(folder);
        } catch (IOException e) {
            Muster.ERR.print("could not remove " + SafeFiles.describe(e));
        }
    }

    private static Map<String, String> varsOfStandIns(Plan plan) {
        Map<String, String> vars = requireNonNull(plan.recipe()).test().standIn();
        if (vars == null || plan.steps().anyMatch(step -> step.action().kind() == Task.Kind.REBOOT)) {
            throw MusterException.usage("this recipe " + (vars == null ? "takes over" : "reboots")
                    + " its machine, so no stand-in can run it. List " + SCRATCH_VOTERS
                    + " scratch machines, and add --nodes FILE");
        }
        return vars;
    }

    private static List<Listing> scratchMachines(String file, Plan plan) {
        Problems problems = new Problems();
        List<Listing> machines;
        try {
            machines = NodeListReader.read(
                    file,
                    file.equals("-") ? TextFiles.read(System.in, "stdin") : TextFiles.read(Path.of(file)),
                    plan,
                    problems);
        } catch (IOException e) {
            throw MusterException.usage("cannot read the node list " + SafeFiles.describe(e));
        }
        problems.throwIfAny();
        if (machines.stream().anyMatch(machine -> machine.address() == null)
                || machines.stream()
                                .filter(machine -> machine.role().equals(plan.leader()))
                                .count()
                        < SCRATCH_VOTERS) {
            throw MusterException.usage("the test needs " + SCRATCH_VOTERS + " machines of the role '" + plan.leader()
                    + "', and an address for each. Nothing was changed");
        }
        return machines;
    }

    private void print(Finding finding) {
        if (interrupted) {
            return;
        }
        boolean broken = finding.result() == Finding.Result.BROKEN;
        boolean kept = finding.result() == Finding.Result.KEPT;
        List<Terminal.Line> lines = new ArrayList<>(List.of(Terminal.line()
                .pad(
                        broken ? Terminal.Style.RED : kept ? Terminal.Style.GREEN : Terminal.Style.DIM,
                        finding.result().word(),
                        11)
                .pad(Terminal.Style.BOLD, finding.promise().word(), 12)
                .pad(Terminal.Style.DIM, broken || kept ? Math.round(finding.millis() / 1_000.0) + "s" : "", 6)
                .add(finding.promise().sentence())
                .add(Terminal.Style.DIM, broken || finding.detail().isEmpty() ? "" : " (" + finding.detail() + ")")));
        if (broken) {
            finding.detail().lines().forEach(line -> lines.add(Terminal.line().add("    " + Text.printable(line))));
        }
        Muster.OUT.print(lines);
    }

    private void conclude(List<Finding> findings, Plan plan, boolean onStandIns, @Nullable Path logs)
            throws IOException {
        if (junit != null) {
            Files.writeString(junit, Finding.asJUnit(RecipeSource.shown(source), findings));
        }
        List<String> phases = Trial.phasesLackedBy(plan);
        Muster.OUT.print("\n"
                + Stream.of(Finding.Result.values())
                        .filter(result -> result == Finding.Result.BROKEN || Finding.count(findings, result) > 0)
                        .map(result -> Finding.count(findings, result) + " " + result.word())
                        .collect(Collectors.joining(", "))
                + ", in "
                + Durations.format(findings.stream().mapToLong(Finding::millis).sum() / 1_000 * 1_000) + "."
                + (phases.isEmpty() ? "" : "\nThe recipe has no " + String.join(", ", phases) + ".")
                + (onStandIns && plan.steps().anyMatch(Step::isService)
                        ? "\nStand-ins try no service's unit or user; machines with --nodes do."
                        : "")
                + (logs == null ? "" : "\nWhat ran, and what each node logged, is in " + logs));
    }
}
