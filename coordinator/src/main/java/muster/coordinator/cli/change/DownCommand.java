package muster.coordinator.cli.change;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.List;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Request;
import muster.coordinator.api.Service;
import muster.coordinator.api.StatusReport;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.protocol.util.Text;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        description = "End the cluster: every node leaves, leaders last, and nobody is evicted.",
        footer = {"  muster down", "  muster down --yes"})
public final class DownCommand extends Subcommand {
    private static final int NODES_SHOWN = 12;

    @Option(names = "--yes", description = "Do not ask for the cluster's name. Needed where there is no terminal.")
    boolean confirmed;

    @Mixin
    final RunOptions options = new RunOptions();

    @Override
    public Exit run(Project project) throws IOException {
        Service service = project.services().service("down", null, options.timeout);
        if (options.dryRun) {
            return DryRuns.show(service, new Request.Rehearse(null), options.json);
        }
        if (!confirmed) {
            confirm(project, service);
        }
        return follow(
                service,
                new Request.Down(options.timeout.toMillis(), Environment.operator()),
                "down --yes",
                options.json);
    }

    private static void confirm(Project project, Service service) throws IOException {
        if (!Environment.hasTerminal()) {
            throw MusterException.usage(
                    "this ends the cluster"
                            + (project.options().server == null
                                    ? " '" + project.plan().cluster() + "'"
                                    : "")
                            + " and gives up its data; nothing was changed. To see what would go, add --dry-run. To go ahead, add --yes");
        }
        StatusReport report = service.status();
        List<StatusReport.NodeView> nodes = report.nodes().stream()
                .filter(node -> node.expected() || node.needsAttention())
                .toList();
        Muster.ERR.print("This ends the cluster '" + report.cluster() + "' and gives up its data. "
                + Text.count(nodes.size(), "node") + " will leave" + (nodes.isEmpty() ? "." : ":"));
        nodes.stream()
                .limit(NODES_SHOWN)
                .forEach(node -> Muster.ERR.print("  " + node.name() + "  " + node.role() + "  "
                        + requireNonNullElse(node.address(), "-") + "  " + Text.lower(node.state())));
        if (nodes.size() > NODES_SHOWN) {
            Muster.ERR.print("  and " + (nodes.size() - NODES_SHOWN) + " more");
        }
        Muster.ERR.write("Type the cluster's name to go ahead: ");
        String typed = new BufferedReader(new InputStreamReader(System.in, UTF_8)).readLine();
        if (typed == null || !typed.strip().equals(report.cluster())) {
            throw MusterException.refused("that is not the cluster's name; nothing was changed");
        }
    }
}
