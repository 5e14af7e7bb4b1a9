package muster.protocol.util;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** One writer per folder, by a kernel lock that ends with its process. */
public final class FolderLock implements AutoCloseable {
    // Closing any descriptor of a file drops the whole process's lock on it, so holders here are tracked in memory.
    private static final Map<Path, String> HELD_HERE = new HashMap<>();

    private final Path file;
    private @Nullable FileChannel channel;

    public FolderLock(Path folder) {
        this.file = folder.toAbsolutePath().normalize().resolve("lock");
    }

    public boolean tryLock(String holder) throws IOException {
        synchronized (HELD_HERE) {
            if (HELD_HERE.containsKey(file)) {
                return isHeld();
            }
            SafeFiles.createPrivateFolder(SafeFiles.folderOf(file));
            FileChannel opened = SafeFiles.openPrivate(file, StandardOpenOption.CREATE, StandardOpenOption.WRITE);
            try {
                if (opened.tryLock(0, 1, false) == null) {
                    return false;
                }
                opened.truncate(0);
                SafeFiles.writeFully(opened, holder.getBytes(UTF_8));
                // Onlookers probe the second byte, so that they never make a would-be writer think it lost the first.
                opened.lock(1, 1, false);
                channel = opened;
                HELD_HERE.put(file, holder);
                return true;
            } finally {
                if (channel == null) {
                    opened.close();
                }
            }
        }
    }

    public boolean isHeld() {
        return channel != null;
    }

    public Optional<String> holder() throws IOException {
        synchronized (HELD_HERE) {
            if (HELD_HERE.containsKey(file) || !Files.exists(file)) {
                return Optional.ofNullable(HELD_HERE.get(file));
            }
            try (FileChannel probe = FileChannel.open(file, StandardOpenOption.READ)) {
                return probe.tryLock(1, 1, true) == null ? Optional.of(Files.readString(file)) : Optional.empty();
            }
        }
    }

    @Override
    public void close() {
        synchronized (HELD_HERE) {
            if (channel != null) {
                HELD_HERE.remove(file);
                try {
                    channel.close();
                } catch (IOException ignored) {
                    // The lock ends with the descriptor either way.
                }
                channel = null;
            }
        }
    }
}
