package muster.coordinator.cli;

import java.time.Duration;
import muster.coordinator.Exit;
import muster.coordinator.pki.ViewerCredential;
import muster.protocol.util.Json;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Print a credential that can inspect through --server, and no more.",
        footer = {"  muster viewer oncall > oncall.json", "  muster status --server 10.0.0.5 --credential oncall.json"})
final class ViewerCommand extends Subcommand {
    @Parameters(paramLabel = "NAME", description = "What `muster revoke --viewer` knows it by.")
    String name = "";

    @Option(names = "--lifetime", paramLabel = "TIME", description = "How long it is good for (default 90d).")
    Duration lifetime = Duration.ofDays(90);

    @Override
    Exit run(Project project) {
        Muster.OUT.write(Json.pretty(ViewerCredential.issue(project.keys(), validName(name), lifetime)) + "\n");
        return Exit.DONE;
    }
}
