package muster.steps;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/**
 * A file or folder that stays the same one while it is held. Where another user could swap it, it is kept open and
 * reached through {@code /proc/self/fd}, which stands in for the {@code openat} family that Java 17 has only in part.
 */
final class Held implements AutoCloseable {
    private static final Path DESCRIPTORS = Path.of("/proc/self/fd");

    private static final Set<Object> OPENING = ConcurrentHashMap.newKeySet();

    private final Path path;
    private final Path shown;
    private final Inode inode;
    private final @Nullable FileChannel channel;

    private Held(Path path, Path shown, Inode inode, @Nullable FileChannel channel) {
        this.path = path;
        this.shown = shown;
        this.inode = inode;
        this.channel = channel;
    }

    static boolean canPin() {
        return Files.isDirectory(DESCRIPTORS);
    }

    /** For a path that nobody else can change. */
    static Held plain(Path path, Inode inode) {
        return new Held(path, path, inode, null);
    }

    /** Opens what was seen a moment ago, and nothing else. Java does not tell a channel's descriptor, so it is found as the new one. */
    static Held pin(Path entry, Path shown, Inode seen) throws IOException {
        // Two at once could not tell their descriptors apart. The wait is short, since the other may be stuck for good.
        boolean alone = OPENING.add(seen.identity());
        for (int waited = 0; !alone && waited < 1_000 && Threads.sleep(2); waited += 2) {
            alone = OPENING.add(seen.identity());
        }
        try {
            for (int attempt = 0; attempt < 3; attempt++) {
                Optional<Held> held = open(entry, shown, seen);
                if (held.isPresent()) {
                    return held.get();
                }
            }
            throw swapped(shown);
        } finally {
            if (alone) {
                OPENING.remove(seen.identity());
            }
        }
    }

    private static Optional<Held> open(Path entry, Path shown, Inode seen) throws IOException {
        Map<Path, Object> before = descriptors();
        // With the dot, a pipe that has taken a folder's place fails at once, where opening it would block.
        FileChannel channel = FileChannel.open(
                seen.isFolder() ? entry.resolve(".") : entry, StandardOpenOption.READ, LinkOption.NOFOLLOW_LINKS);
        Held held = null;
        try {
            List<Path> fresh = descriptors().entrySet().stream()
                    .filter(open -> seen.identity().equals(open.getValue())
                            && !seen.identity().equals(before.get(open.getKey())))
                    .map(Map.Entry::getKey)
                    .toList();
            held = fresh.size() == 1 ? new Held(fresh.get(0), shown, Inode.of(fresh.get(0)), channel) : null;
            return Optional.ofNullable(held);
        } finally {
            if (held == null) {
                channel.close();
            }
        }
    }

    /** Good for as long as the caller keeps the file open for writing. */
    static Held alreadyOpen(Path entry, Path shown) throws IOException {
        Object wanted = Inode.of(entry, LinkOption.NOFOLLOW_LINKS).identity();
        for (Map.Entry<Path, Object> open : descriptors().entrySet()) {
            // A descriptor's own link shows how it was opened.
            if (wanted.equals(open.getValue())
                    && (Inode.of(open.getKey(), LinkOption.NOFOLLOW_LINKS).mode() & 0200) != 0) {
                return new Held(open.getKey(), shown, Inode.of(open.getKey()), null);
            }
        }
        throw swapped(shown);
    }

    static IOException swapped(Path shown) {
        return new IOException(shown + " was swapped for something else while it was being opened");
    }

    /** What to give the system. */
    Path path() {
        return path;
    }

    /** What to tell people: its real path. */
    Path shown() {
        return shown;
    }

    Inode inode() {
        return inode;
    }

    boolean isPinned() {
        return channel != null;
    }

    /** As {@link #path}, for another process of root's. */
    Path pathForChild() throws IOException {
        return isPinned() ? DESCRIPTORS.toRealPath().resolve(path.getFileName()) : path;
    }

    /** The same error, in words that people know. */
    IOException explain(IOException error) {
        String told = SafeFiles.describe(error);
        return isPinned() && told.contains(path + "/")
                ? new IOException(told.replace(path + "/", shown + "/"), error)
                : error;
    }

    @Override
    public void close() throws IOException {
        if (channel != null) {
            channel.close();
        }
    }

    private static Map<Path, Object> descriptors() throws IOException {
        Map<Path, Object> open = new HashMap<>();
        try (DirectoryStream<Path> all = Files.newDirectoryStream(DESCRIPTORS)) {
            for (Path descriptor : all) {
                try {
                    open.put(
                            descriptor,
                            Files.readAttributes(descriptor, BasicFileAttributes.class)
                                    .fileKey());
                } catch (IOException ignored) {
                    // Another thread has closed it since.
                }
            }
        }
        return open;
    }
}
