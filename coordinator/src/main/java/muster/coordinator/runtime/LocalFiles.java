package muster.coordinator.runtime;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import muster.protocol.Message;
import muster.protocol.util.Digests;

/** Files beside the coordinator that steps send or depend on. */
final class LocalFiles {
    private static final int MAX_ENTRIES = 50_000;

    private record Hashed(Object identity, String sha256) {}

    // Fifty nodes fetching one large file should cost one reading of it.
    private final Map<Path, Hashed> hashes = new ConcurrentHashMap<>();

    /** The root first, then what is under it, by name. Links are followed. */
    List<Message.FileEntry> list(Path root) throws IOException {
        List<Path> paths;
        try (Stream<Path> walk = Files.walk(root, FileVisitOption.FOLLOW_LINKS)) {
            paths = walk.limit(MAX_ENTRIES + 1).sorted().toList();
        } catch (UncheckedIOException e) {
            throw e.getCause();
        }
        if (paths.size() > MAX_ENTRIES) {
            throw new IOException(root + " holds more than the limit of 50,000 files; send an archive");
        }
        List<Message.FileEntry> entries = new ArrayList<>();
        for (Path path : paths) {
            String name = root.relativize(path).toString();
            if (Files.isDirectory(path)) {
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
        return Digests.of(list(root).stream()
                .filter(entry -> !entry.folder())
                .map(entry -> List.of(entry.name(), entry.sha256()))
                .toList());
    }

    private String sha256(Path file) throws IOException {
        Object identity = Files.readAttributes(file, "unix:ctime,ino,size,lastModifiedTime");
        try {
            return hashes.compute(file, (path, known) -> {
                        try {
                            return known != null && known.identity().equals(identity)
                                    ? known
                                    : new Hashed(identity, Digests.hex(path));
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
