package muster.coordinator.cli.project;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.pki.ClusterKeys;
import muster.coordinator.pki.Keyring;
import muster.coordinator.store.Records;
import muster.coordinator.store.Store;
import muster.coordinator.store.StoreException;
import muster.coordinator.store.Stores;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.TextFiles;

/** One key file may serve several clusters. Replacing it would lock the others out. */
public final class SharedKeys {
    /** Beside the key file, the stores that it has been used with, one on a line. */
    static final String NOTE = ".stores";

    private static final int DEPTH = 5;

    private SharedKeys() {}

    /** The default key needs no note for the stores beside it, which are found anyway. */
    public static void noteUse(Project project) {
        String store = placeOf(project.services().store());
        Path key = project.paths().keyFile().toAbsolutePath().normalize();
        if (project.paths().isKeyInline()
                || (isDefault(project)
                        && store.startsWith(key.resolveSibling(".muster").toString()))) {
            return;
        }
        try {
            if (!noted(project).contains(store) && store.lines().count() == 1) {
                try (FileChannel note =
                        SafeFiles.openPrivate(noteOf(project), StandardOpenOption.CREATE, StandardOpenOption.APPEND)) {
                    SafeFiles.writeFully(note, (store + "\n").getBytes(UTF_8));
                }
            }
        } catch (IOException ignored) {
            // Where no note can be written, the key cannot be replaced either.
        }
    }

    /** A file that --key-file names may be this cluster's own copy, so the stores beside the plan do not count against it. */
    public static void refuseIfShared(Project project, String store) throws IOException {
        Set<String> others = new TreeSet<>(noted(project));
        if (project.options().key == null || isDefault(project)) {
            for (Path beside :
                    List.of(project.paths().planFile(), project.paths().keyFile())) {
                others.addAll(storesUnder(beside.resolveSibling(".muster")));
            }
        }
        // It may be another project's default key, whose use leaves no note.
        Path key = project.paths().keyFile().toRealPath();
        if (key.endsWith("muster.key")) {
            others.addAll(storesUnder(key.resolveSibling(".muster")));
        }
        for (String other : others) {
            if (!isSame(other, placeOf(store)) && mayHaveLiveCluster(other, project.keyring())) {
                throw MusterException.refused(
                        "the cluster in " + other + " has the same key file, and would be locked out."
                                + " Copy the file for this cluster, and name the copy with --key-file, as from now on; nothing was changed");
            }
        }
    }

    private static boolean isDefault(Project project) {
        return isSame(
                project.paths().planFile().resolveSibling("muster.key").toString(),
                project.paths().keyFile().toString());
    }

    private static boolean isSame(String one, String other) {
        try {
            return one.equals(other) || Files.isSameFile(Path.of(one), Path.of(other));
        } catch (IOException e) {
            return false;
        }
    }

    private static String placeOf(String store) {
        return Stores.isFolder(store)
                ? Path.of(store).toAbsolutePath().normalize().toString()
                : store;
    }

    private static Path noteOf(Project project) throws IOException {
        return Path.of(project.paths().keyFile().toRealPath() + NOTE);
    }

    private static List<String> noted(Project project) throws IOException {
        Path note = noteOf(project);
        return Files.exists(note)
                ? TextFiles.read(note).lines().filter(line -> !line.isBlank()).toList()
                : List.of();
    }

    private static List<String> storesUnder(Path root) throws IOException {
        if (!Files.isDirectory(root)) {
            return List.of();
        }
        try (Stream<Path> files = Files.walk(root, DEPTH)) {
            return files.filter(file -> file.endsWith("store.db"))
                    .map(file -> SafeFiles.folderOf(file).normalize().toString())
                    .toList();
        }
    }

    private static boolean mayHaveLiveCluster(String place, Keyring ring) {
        if (Stores.isFolder(place) && Files.notExists(Path.of(place))) {
            return false;
        }
        try (Store store = Stores.open(place, Duration.ZERO, text -> {})) {
            return Records.clusterIn(store)
                    .map(cluster -> new Records(store, ClusterKeys.derive(ring, cluster)).load())
                    .filter(snapshot -> !snapshot.cluster().down()
                            && !snapshot.cluster().destroyed()
                            && !snapshot.nodes().isEmpty())
                    .isPresent();
        } catch (MusterException e) {
            // It is another key's, or was moved.
            return false;
        } catch (StoreException e) {
            return true;
        }
    }
}
