package muster.coordinator.cli.change;

import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.coordinator.cli.Muster;
import muster.coordinator.cli.Subcommand;
import muster.coordinator.cli.project.Project;
import muster.coordinator.store.Records;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;
import muster.coordinator.store.StoreMove;
import muster.coordinator.store.Stores;
import muster.protocol.util.Text;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
        description = "Move a cluster's records to another store. The old one then points there.",
        footer = {
            "  muster move-store consul://127.0.0.1:8500/muster/demo",
            "  muster move-store --store consul://127.0.0.1:8500/muster/demo .muster"
        })
public final class MoveStoreCommand extends Subcommand {
    @Parameters(paramLabel = "TO", description = "An empty folder or Consul prefix.")
    String target = "";

    @Override
    public Exit run(Project project) {
        String holder = project.services().settings("move-store", null).holder();
        try (Store from = Stores.open(
                        project.services().store(), project.options().storePatience(), Muster.ERR::print);
                Store to = Stores.open(target, project.options().storePatience(), Muster.ERR::print)) {
            if (from.location().equals(to.location())) {
                throw MusterException.usage(
                        "the store is at " + to.location() + " already. Name the one to move with --store");
            }
            Store atFault = from;
            try {
                Stores.lock(from, holder, project.options().lockPatience(), () -> {}, Muster.ERR::print);
                new Records(from, project.keys()).load();
                atFault = to;
                Stores.lock(to, holder, project.options().lockPatience(), () -> {}, Muster.ERR::print);
                Muster.OUT.print("Moved " + Text.count(StoreMove.move(from, to, project.keys()), "record")
                        + ". From now on, use --store " + to.location());
                return Exit.DONE;
            } catch (StoreException e) {
                throw Stores.explain(atFault, e);
            }
        }
    }
}
