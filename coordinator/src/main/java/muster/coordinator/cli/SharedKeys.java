package muster.coordinator.cli;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.Keyring;
import muster.coordinator.store.Records;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;
import muster.coordinator.store.Stores;
import muster.protocol.util.SafeFiles;

/** One key file may serve several clusters, by {@code --cluster} or Terraform's workspaces. Replacing it would lock the others out. */
final class SharedKeys {
    private static final int DEPTH = 5;

    private SharedKeys() {}

    /** As far as the default stores beside the plan show. A key file that was named may be this cluster's own copy. */
    static void refuseIfShared(Project project, String store) throws IOException {
        Path root = project.paths().planFile().resolveSibling(".muster");
        Path shared = project.paths().planFile().resolveSibling("muster.key");
        if (!Files.isDirectory(root)
                || !Files.exists(shared)
                || !Files.isSameFile(shared, project.paths().keyFile())) {
            return;
        }
        List<Path> folders;
        try (Stream<Path> files = Files.walk(root, DEPTH)) {
            folders = files.filter(file -> file.endsWith("store.db"))
                    .map(SafeFiles::folderOf)
                    .toList();
        }
        for (Path folder : folders) {
            boolean own =
                    Stores.isFolder(store) && Files.exists(Path.of(store)) && Files.isSameFile(folder, Path.of(store));
            if (!own && hasLiveCluster(folder, project.keyring())) {
                throw MusterException.refused(
                        "the cluster in " + folder + " has the same key file, and would be locked out."
                                + " Copy the file for this cluster, and name the copy with --key-file from now on; nothing was changed");
            }
        }
    }

    private static boolean hasLiveCluster(Path folder, Keyring ring) {
        try (Store store = Stores.open(folder.toString(), Duration.ZERO, text -> {})) {
            return Records.clusterIn(store)
                    .map(cluster -> new Records(store, ClusterKeys.derive(ring, cluster)).load())
                    .filter(snapshot ->
                            !snapshot.cluster().down() && !snapshot.nodes().isEmpty())
                    .isPresent();
        } catch (MusterException | StoreException e) {
            // It is another key's, or was moved.
            return false;
        }
    }
}
