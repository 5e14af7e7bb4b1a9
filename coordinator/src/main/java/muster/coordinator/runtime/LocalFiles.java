package muster.coordinator.runtime;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import muster.protocol.Message;
import muster.protocol.util.Digests;
import muster.steps.Checksum;

/** Files beside the coordinator that steps send or depend on. */
final class LocalFiles {
    private static final int MAX_ENTRIES = 50_000;
    private static final Pattern DRAFT = Pattern.compile("\\.muster-[0-9a-f-]+\\.(part|tmp)");

    private record Hashed(Object identity, String sha256) {}

    // Fifty nodes fetching one large file should cost one reading of it.
    private final Map<Path, Hashed> hashes = new ConcurrentHashMap<>();

    /** The root first, then what is under it, by name. Links are followed. */
    List<Message.FileEntry> list(Path root) throws IOException {
        List<Path> paths = new ArrayList<>();
        walk(root, List.of(), paths);
        if (paths.size() > MAX_ENTRIES) {
            throw new IOException(root + " holds more than the limit of 50,000 files; send an archive");
        }
        Collections.sort(paths);
        List<Message.FileEntry> entries = new ArrayList<>();
        for (Path path : paths) {
            String name = root.relativize(path).toString();
            if (name.indexOf('\uFFFD') >= 0 && !Files.exists(root.resolve(name))) {
                throw new IOException("the name of " + path + " is not UTF-8; rename it, or send an archive");
            } else if (Files.isDirectory(path)) {
                entries.add(new Message.FileEntry(name, true, false, 0, ""));
            } else if (Files.size(path) > Message.FileRequest.MAX_FILE_BYTES) {
                throw new IOException(path + " is over the limit of 2 GiB");
            } else if (!Files.isRegularFile(path)) {
                throw new IOException(path + " is not a regular file");
            } else {
                boolean executable = Files.getPosixFilePermissions(path).contains(PosixFilePermission.OWNER_EXECUTE);
                entries.add(new Message.FileEntry(name, false, executable, Files.size(path), sha256(path)));
            }
        }
        return entries;
    }

    /** Of names and content only, so that another checkout gives the same. */
    String digest(Path root) throws IOException {
        return digestOf(list(root));
    }

    static String digestOf(List<Message.FileEntry> entries) {
        return Digests.of(entries.stream()
                .filter(entry -> !entry.folder())
                .map(entry -> List.of(entry.name(), entry.sha256()))
                .toList());
    }

    /** @param above the folders that it is in, by their identities */
    private static void walk(Path path, List<Object> above, List<Path> found) throws IOException {
        if (Files.isSymbolicLink(path) && !Files.exists(path)) {
            throw new IOException(path + " is a symbolic link to " + Files.readSymbolicLink(path) + ", which "
                    + (Files.notExists(path) ? "does not exist" : "is in a loop or cannot be read")
                    + ". Links are followed, so mend or remove it");
        }
        BasicFileAttributes seen = Files.readAttributes(path, BasicFileAttributes.class);
        if (above.contains(seen.fileKey())) {
            Path link = path;
            while (!Files.isSymbolicLink(link) && link.getParent() != null) {
                link = link.getParent();
            }
            throw new IOException(
                    link
                            + " is a symbolic link that makes a loop, since it leads to a folder that holds it. Links are followed, so remove it");
        }
        found.add(path);
        if (!seen.isDirectory()) {
            return;
        }
        List<Object> within =
                Stream.concat(above.stream(), Stream.of(seen.fileKey())).toList();
        try (DirectoryStream<Path> entries = Files.newDirectoryStream(path)) {
            for (Path entry : entries) {
                // A fetch may be arriving in this folder.
                if (found.size() <= MAX_ENTRIES
                        && !DRAFT.matcher(String.valueOf(entry.getFileName())).matches()) {
                    walk(entry, within, found);
                }
            }
        }
    }

    private String sha256(Path file) throws IOException {
        Object identity = Files.readAttributes(file, "unix:ctime,ino,size,lastModifiedTime");
        try {
            return hashes.compute(file, (path, known) -> {
                        try {
                            return known != null && known.identity().equals(identity)
                                    ? known
                                    : new Hashed(identity, Checksum.of(path));
                        } catch (IOException e) {
                            throw new UncheckedIOException(e);
                        }
                    })
                    .sha256();
        } catch (UncheckedIOException e) {
            throw e.getCause();
        }
    }
}
