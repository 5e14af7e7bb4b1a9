package muster.coordinator.cli.project;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.cli.GlobalOptions;
import muster.coordinator.migrate.InheritedDigests;
import muster.coordinator.model.Lineage;
import muster.coordinator.model.Owner;
import muster.coordinator.model.Snapshot;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.plan.Plan;
import muster.coordinator.store.Records;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;
import muster.coordinator.store.Stores;
import muster.protocol.util.TextFiles;
import org.jspecify.annotations.Nullable;

/** Gives each Terraform workspace, and each name from {@code --cluster}, a default store of its own. */
public record Workspaces(GlobalOptions options, ProjectPaths paths, ProjectInputs inputs, Supplier<ClusterKeys> keys) {
    public static final String DEFAULT = "default";

    /** As Terraform chooses it, here or beside the plan. */
    String selected() {
        String data = requireNonNullElse(System.getenv("TF_DATA_DIR"), ".terraform");
        return Stream.concat(
                        Stream.of(options.workspace, System.getenv("TF_WORKSPACE")),
                        Stream.of(Path.of(data), paths.planFile().resolveSibling(data))
                                .map(Workspaces::environmentIn))
                .filter(name -> name != null && !name.isBlank())
                .findFirst()
                .orElse(DEFAULT);
    }

    String store(Lineage lineage) {
        if (options.store != null) {
            return options.store;
        }
        Plan plan = inputs.plan();
        Path shared = Path.of(paths.store());
        shared = plan.cluster().equals(plan.ownCluster())
                ? shared
                : shared.resolve("clusters").resolve(plan.cluster());
        String workspace = selected();
        Path own = shared.resolve("workspaces")
                .resolve(URLEncoder.encode(workspace, UTF_8).replace(".", "%2E"));
        return (workspace.equals(DEFAULT) || (!Files.exists(own) && isHeldIn(shared, workspace, lineage))
                        ? shared
                        : own)
                .toString();
    }

    /** The first release kept every workspace's cluster in the one store, and such a cluster stays there. */
    private boolean isHeldIn(Path shared, String workspace, Lineage lineage) {
        try (Store store = Stores.open(shared.toString(), options.storePatience(), text -> {})) {
            Snapshot stored = new Records(store, keys.get()).load();
            Owner owner = stored.cluster().owner();
            if (owner != null) {
                return owner.workspace().equals(workspace);
            }
            return lineage.owner() == null
                    || (!stored.nodes().isEmpty()
                            && InheritedDigests.isClaimed(
                                    lineage, stored.nodes(), inputs.givenNodes().orElse(List.of())));
        } catch (StoreException | MusterException e) {
            // Whoever opens it for good says what is wrong with it.
            return lineage.owner() == null || !lineage.inherited().isEmpty();
        }
    }

    private static @Nullable String environmentIn(Path data) {
        try {
            return TextFiles.read(data.resolve("environment")).strip();
        } catch (IOException e) {
            return null;
        }
    }
}
