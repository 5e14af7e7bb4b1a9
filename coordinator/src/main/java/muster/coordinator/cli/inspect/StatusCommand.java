package muster.coordinator.cli.inspect;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Overview;
import muster.coordinator.api.Service;
import muster.coordinator.api.StatusReport;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.model.NodeState;
import muster.coordinator.model.Outcome;
import muster.coordinator.plan.Phase;
import muster.coordinator.plan.Problems;
import muster.coordinator.store.Stores;
import muster.coordinator.view.Inventory;
import muster.coordinator.view.NodeStory;
import muster.coordinator.view.StatusTable;
import muster.coordinator.view.Terminal;
import muster.protocol.util.Json;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Show who has joined, and why not. Never changes the cluster.",
        footer = {
            "  muster status",
            "  muster status w1",
            "  muster status --check",
            "  muster status --state failed,absent --watch",
            "  muster status --wait --timeout 10m",
            "  muster status --format ansible > inventory.yaml"
        })
public final class StatusCommand extends Subcommand {
    enum Format {
        TABLE,
        JSON,
        ANSIBLE
    }

    @Parameters(arity = "0..1", paramLabel = "NODE", description = "Show this node's history and what it waits for.")
    @Nullable
    String node;

    @Option(names = "--json", description = "The same as --format json.")
    boolean json;

    @Option(
            names = "--format",
            paramLabel = "FORMAT",
            description = "table (default), json, or ansible for an inventory of the members.")
    Format format = Format.TABLE;

    @Option(names = "--role", split = ",", paramLabel = "ROLE", description = "Only nodes of these roles.")
    List<String> roles = new ArrayList<>();

    @Option(names = "--state", split = ",", paramLabel = "STATE", description = "Only nodes in these states.")
    List<NodeState> states = new ArrayList<>();

    @Option(names = "--all", description = "A row for every node, however many are alike.")
    boolean all;

    @Option(
            names = "--check",
            description =
                    "First run each member's check. Exits 1 unless the cluster, or NODE, is ready; 3 at the timeout.")
    boolean check;

    @Option(names = "--watch", description = "Keep redrawing until interrupted.")
    boolean watch;

    @Option(names = "--wait", description = "Wait until the cluster, or NODE, is ready. Exits 3 at the timeout.")
    boolean await;

    @Option(names = "--timeout", paramLabel = "TIME", description = "For --wait and --check (default 15m).")
    Duration timeout = Duration.ofMinutes(15);

    @Override
    public Exit run(Project project) {
        Duration limit = check ? timeout : Duration.ofDays(1);
        Service service = watch || await
                ? project.services().watching("status", limit)
                : project.services().service("status", null, limit);
        if (node == null
                && format == Format.TABLE
                && roles.isEmpty()
                && states.isEmpty()
                && !(json || all || watch || await || check)) {
            Muster.OUT.print(StatusTable.render(service.overview(), Muster.OUT.width()));
            if (project.options().server == null
                    && project.plan().steps().anyMatch(step -> step.phase() == Phase.CHECK)) {
                Muster.OUT.print(List.of(Terminal.line(
                        Terminal.Style.DIM,
                        "Health is as of the last check. To ask the system now: muster status --check")));
            }
            return Exit.DONE;
        }
        long deadline = System.currentTimeMillis() + timeout.toMillis();
        boolean redraws = watch && Muster.OUT.isLive() && format == Format.TABLE && !json;
        String shown = "";
        while (true) {
            long started = System.currentTimeMillis();
            boolean brief = node == null && !json && format != Format.JSON;
            Service.Answered<StatusReport> asked = check
                    ? service.checkedStatus(brief, timeout)
                    : new Service.Answered<>(service.status(brief), Outcome.DONE);
            StatusReport report = asked.reply();
            // A check that is still running leaves its last answer in the report.
            boolean answered = asked.outcome().exit() == Exit.DONE;
            boolean ready = answered && isReady(report);
            boolean last = await ? ready || System.currentTimeMillis() >= deadline : !watch;
            String gist = !watch
                    ? ""
                    : report.state()
                            + report.nodes().stream()
                                    .map(each ->
                                            each.name() + each.state() + each.cause() + each.step() + each.attempt())
                                    .toList()
                                    .toString();
            if (redraws && !last) {
                Muster.OUT.print(List.of(), lines(report));
            } else if (last || (watch && !gist.equals(shown))) {
                print(report);
            }
            shown = gist;
            if (last || Muster.OUT.isBroken()) {
                if (!answered) {
                    throw new MusterException(
                            asked.outcome().exit(), asked.outcome().message());
                }
                return ready ? Exit.DONE : exitIfNotReady();
            }
            // Asking a large cluster is work for it too, so the pause grows with the time that took.
            long pause = Math.max(1_000, 2 * (System.currentTimeMillis() - started));
            Threads.sleep(await ? Math.max(0, Math.min(pause, deadline - System.currentTimeMillis())) : pause);
        }
    }

    private boolean isReady(StatusReport report) {
        return node == null
                ? report.state() == StatusReport.State.READY
                : named(report).stream().anyMatch(found -> found.state() == NodeState.READY);
    }

    private Exit exitIfNotReady() {
        if (await) {
            return Exit.TIMED_OUT;
        }
        return check ? Exit.FAILED : Exit.DONE;
    }

    /** With {@code --check} and no server, the coordinator that the report names is this very command. */
    private boolean isAnotherAtWork(StatusReport report) {
        return report.coordinator() != null && (!check || Stores.isServer(report.coordinator()));
    }

    private void print(StatusReport report) {
        if (json || format == Format.JSON) {
            StatusReport filtered = report.withNodes(matching(report));
            Muster.OUT.write((watch ? Json.text(filtered) : Json.pretty(filtered)) + "\n");
        } else if (format == Format.ANSIBLE) {
            Muster.OUT.write(Inventory.render(matching(report)));
        } else {
            Muster.OUT.print(lines(report));
        }
    }

    private List<Terminal.Line> lines(StatusReport report) {
        List<StatusReport.NodeView> nodes = matching(report);
        return node == null || nodes.isEmpty()
                ? StatusTable.render(Overview.of(report, nodes, all), Muster.OUT.width(), isAnotherAtWork(report))
                : NodeStory.render(
                        report,
                        nodes.stream()
                                .filter(StatusReport.NodeView::expected)
                                .findFirst()
                                .orElse(nodes.get(0)),
                        Muster.OUT.width());
    }

    private List<StatusReport.NodeView> matching(StatusReport report) {
        Set<String> known =
                report.nodes().stream().map(StatusReport.NodeView::role).collect(Collectors.toCollection(TreeSet::new));
        for (String role : await || watch ? List.<String>of() : roles) {
            if (!known.contains(role)) {
                Muster.ERR.print("No node has the role '" + role + "'. " + Problems.suggest(role, known, ""));
            }
        }
        if (node != null && !await && !watch && named(report).isEmpty()) {
            throw MusterException.usage("there is no node '" + node + "'. "
                    + Problems.suggest(
                            node,
                            report.nodes().stream()
                                    .map(StatusReport.NodeView::name)
                                    .toList(),
                            "Give the node list with --nodes."));
        }
        return (node == null ? report.nodes() : named(report))
                .stream()
                        .filter(each -> (roles.isEmpty() || roles.contains(each.role()))
                                && (states.isEmpty() || states.contains(each.state())))
                        .toList();
    }

    private List<StatusReport.NodeView> named(StatusReport report) {
        return report.nodes().stream().filter(each -> each.name().equals(node)).toList();
    }
}
