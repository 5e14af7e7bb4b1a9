package muster.coordinator.cli.inspect;

import java.time.Duration;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.web.Dashboard;
import muster.coordinator.web.Site;
import muster.protocol.util.Threads;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Serve a read-only page of the cluster on this machine.",
        footer = {"  muster ui", "  muster ui --port 8080 --server 10.0.0.5"})
public final class UiCommand extends Subcommand {
    @Option(names = "--port", paramLabel = "PORT", description = "The port on 127.0.0.1 (default: any free one).")
    int port;

    @Override
    public Exit run(Project project) {
        if (port < 0 || port > 65_535) {
            throw MusterException.usage("--port must be from 0 to 65535");
        }
        Dashboard dashboard = new Dashboard(project.services().watching("ui", Duration.ofDays(1)));
        try (Site site = dashboard.serve(port)) {
            Muster.OUT.print("http://127.0.0.1:" + site.port() + dashboard.path());
            Muster.ERR.print("Open that address; whoever has it can read status and logs. Ctrl-C stops it.");
            Threads.sleep(Long.MAX_VALUE);
        }
        return Exit.DONE;
    }
}
