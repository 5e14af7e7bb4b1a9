package muster.coordinator.cli.terraform;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import muster.coordinator.Exit;
import muster.coordinator.api.Request;
import muster.coordinator.cli.Environment;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.store.Stores;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
        hidden = true,
        description = "For the Terraform modules' own provisioners.",
        footer = "  muster module-hook look ID")
public final class ModuleHookCommand extends Subcommand {
    /** When the module calls it. */
    enum Hook {
        /** As its first apply begins. The id is that of the resource that looks. */
        LOOK,
        /** As it is destroyed. The id is the state's. */
        DESTROYED
    }

    @Parameters(index = "0", paramLabel = "HOOK", description = "look or destroyed.")
    Hook hook = Hook.LOOK;

    @Parameters(index = "1", paramLabel = "ID", description = "As the module gives it.")
    String id = "";

    @Override
    public Exit run(Project project) throws IOException {
        if (hook == Hook.LOOK) {
            new ModuleLists(
                            project.paths(),
                            project.inputs(),
                            project.services().workspace())
                    .noteOthers(id);
            return Exit.DONE;
        }
        project.options().stateId = id;
        if (project.options().server == null) {
            String store = project.services().store();
            if (Stores.isFolder(store) && Files.notExists(Path.of(store))) {
                return Exit.DONE;
            }
        }
        return tell(
                project.services().service("module-hook", null, Duration.ofSeconds(10)),
                new Request.Destroyed(id, Environment.operator()));
    }
}
