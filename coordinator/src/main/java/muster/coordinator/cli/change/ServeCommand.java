package muster.coordinator.cli.change;

import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.List;
import muster.coordinator.Exit;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.cli.project.SharedKeys;
import muster.coordinator.plan.Listing;
import muster.coordinator.plan.NodeListReader;
import muster.coordinator.serve.Server;
import muster.coordinator.web.Metrics;
import muster.protocol.Endpoint;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Coordinate and stay on, so that nodes can join and be evicted with no operator.",
        footer = {
            "  muster serve --listen :7424",
            "  muster serve --listen :7424 --store consul://127.0.0.1:8500/muster/demo --metrics :9424"
        })
public final class ServeCommand extends Subcommand {
    @Option(
            names = "--listen",
            paramLabel = "ADDR",
            description = "Where agents and operators dial in (MUSTER_LISTEN; default :7424).")
    String listen = requireNonNullElse(Environment.variable("LISTEN"), ":" + Endpoint.COORDINATOR_PORT);

    @Option(
            names = "--metrics",
            paramLabel = "ADDR",
            description = "Serve /metrics and /healthz here, in plain HTTP (MUSTER_METRICS).")
    @Nullable
    String metrics = Environment.variable("METRICS");

    @Option(
            names = "--secret-refresh",
            paramLabel = "TIME",
            description = "How often to read secrets again, or 0 (MUSTER_SECRET_REFRESH; default 15m).")
    @Nullable
    Duration secretRefresh;

    @Override
    public Exit run(Project project) {
        Endpoint address = listenAddress(listen, Endpoint.COORDINATOR_PORT);
        List<Listing> nodes = project.inputs()
                .nodesToRun(false, NodeListReader.DialIn.POSSIBLE)
                .orElse(null);
        project.inputs().warnings().forEach(Muster.ERR::print);
        SharedKeys.noteUse(project);
        Server server = new Server(
                new Server.Options(
                        project.services().settings("serve", address),
                        Environment.hostName() + " " + address,
                        project.plan(),
                        nodes,
                        project.services().store(),
                        project.options().storePatience(),
                        Environment.duration(secretRefresh, "SECRET_REFRESH", Duration.ofMinutes(15)),
                        project.services().workspace()),
                Muster.ERR::print);
        if (metrics != null) {
            Endpoint at = listenAddress(metrics, 9424);
            Muster.ERR.print("metrics at http://"
                    + new Endpoint(at.host(), Metrics.serve(at, server::health).port()) + "/metrics");
        }
        Runtime.getRuntime().addShutdownHook(new Thread(server::close));
        server.run();
        return Exit.DONE;
    }
}
