package muster.coordinator.cli.keys;

import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.api.Request;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.cli.project.ServeFolder;
import muster.coordinator.model.Viewer;
import muster.coordinator.pki.ViewerCredential;
import muster.coordinator.store.Stores;
import muster.protocol.util.Json;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Print a credential that can inspect through --server, and no more.",
        footer = {"  muster viewer oncall > oncall.json", "  muster status --server 10.0.0.5 --credential oncall.json"})
public final class ViewerCommand extends Subcommand {
    @Parameters(paramLabel = "NAME", description = "What `muster revoke --viewer` knows it by.")
    String name = "";

    @Option(names = "--lifetime", paramLabel = "TIME", description = "How long it is good for (default 3650d).")
    Duration lifetime = Duration.ofDays(3650);

    @Override
    public Exit run(Project project) {
        long expires = Instant.now().plus(lifetime).getEpochSecond() * 1_000;
        ViewerCredential credential = ViewerCredential.issue(project.keys(), validName(name), lifetime);
        Muster.OUT.write(Json.pretty(credential) + "\n");
        note(project, new Viewer(name, expires, credential.caPin()));
        return Exit.DONE;
    }

    /** The key alone makes a credential, so a store that is missing or busy is no obstacle. */
    private static void note(Project project, Viewer viewer) {
        String store = project.paths().store();
        if (project.options().server == null
                && Stores.isFolder(store)
                && Files.notExists(Path.of(store))
                && ServeFolder.serverFor(project.options(), project.paths()).isEmpty()) {
            return;
        }
        try {
            project.services()
                    .service("viewer", null, Duration.ZERO)
                    .perform(new Request.NoteViewer(viewer), Subcommand::printNote);
        } catch (MusterException e) {
            Muster.ERR.print(
                    "note: the store is busy or out of reach, so `muster tokens` lists this viewer only once it has been used");
        }
    }
}
