package muster.steps;

import static java.util.Objects.requireNonNullElse;

import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.function.Consumer;
import muster.protocol.Task;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** Puts files in place, over whatever is there, on a node or beside the coordinator. A file appears whole or not at all where the system allows. */
public final class Destination {
    private static final int SET_IDS = 06000;
    private static final long SYNC_EVERY_BYTES = 32 << 20;

    /** Writes a file's content. */
    public interface Content {
        void writeTo(OutputStream draft) throws IOException;
    }

    /** @param executable it gets an x wherever it gets an r */
    public record Source(long size, String sha256, boolean executable, Content content) {}

    /** Throws once nothing more may be changed. */
    interface Deadline {
        void require() throws IOException;
    }

    private final SafePaths paths;
    private final boolean fetched;
    private final int mode;
    private final Task.@Nullable ModeRule rule;
    private final Ownership owner;
    private final Deadline deadline;
    private final Consumer<String> warn;

    Destination(SafePaths paths, Task.Action action, Deadline deadline, Consumer<String> warn) throws IOException {
        this.paths = paths;
        this.fetched = action.kind() == Task.Kind.SEND;
        this.mode = action.mode();
        this.rule = action.modeRule();
        this.owner = Ownership.of(action.owner());
        this.deadline = deadline;
        this.warn = warn;
    }

    /** For what a node has sent, which only its owner may read. */
    public static Destination ofFetch(SafePaths paths, Consumer<String> warn) throws IOException {
        return new Destination(
                paths,
                new Task.Action(Task.Kind.SEND, "", List.of(), "", 0600, null, Task.ModeRule.DEFAULT),
                () -> {},
                warn);
    }

    /** Returns whether it had to be written. */
    public boolean place(Path path, Source source) throws IOException {
        try (Batch batch = new Batch()) {
            return begin(path, source, batch) && batch.commit() > 0;
        }
    }

    /**
     * As {@link #place}, for a content that this process has written beside the path already, and need not copy.
     *
     * @param written its name in the path's folder
     */
    public void adopt(Path path, String written, String sha256, boolean executable) throws IOException {
        try (Batch batch = new Batch()) {
            Held folder = folderOf(path, batch);
            Batch.explained(path, folder, () -> {
                Inode seen = seenAt(path, folder);
                // A file of its own shows which owner this disk gives to such files.
                Path sample = Files.createFile(Drafts.newIn(folder));
                int own = Inode.of(sample, LinkOption.NOFOLLOW_LINKS).uid();
                Files.delete(sample);
                Path draft = folder.path().resolve(written);
                FileChannel channel = FileChannel.open(
                        draft, StandardOpenOption.READ, StandardOpenOption.WRITE, LinkOption.NOFOLLOW_LINKS);
                Source source = new Source(0, sha256, executable, unused -> {});
                batch.add(new Batch.Draft(
                        path,
                        folder,
                        draft,
                        channel,
                        () -> {
                            batch.syncEarly(path, channel);
                            verify(folder, draft, own, path, sha256);
                        },
                        () -> finish(folder, nameOf(path), draft, seen, source, batch)));
            });
            batch.commit();
        }
    }

    /** Returns whether it has to be written, which the batch's commit does. */
    boolean begin(Path path, Source source, Batch batch) throws IOException {
        Held folder = folderOf(path, batch);
        int before = batch.size();
        Batch.explained(path, folder, () -> begin(path, folder, seenAt(path, folder), source, batch));
        return batch.size() > before;
    }

    /** A folder that was sent. One that exists stays as it is. */
    void makeFolder(Path path) throws IOException {
        paths.folder(SafeFiles.folderOf(path), this::settleParent).close();
        try (Held folder = paths.folder(path, (parent, made) -> settle(made, parent, null, searchable(mode) | 0700))) {
            Drafts.sweep(folder);
        }
    }

    /** The system's reason, without the name of a draft that nobody knows. */
    public static IOException cannotWrite(Path path, IOException error) {
        String reason = error instanceof FileSystemException system
                ? requireNonNullElse(
                        system.getReason(),
                        error instanceof NoSuchFileException ? "its folder takes no new files" : "permission denied")
                : SafeFiles.describe(error);
        String hint = reason.contains("not permitted")
                ? ". It may be immutable (see `lsattr`), or its owner or mode may not be set here"
                : reason.contains("too long")
                        ? ". A name in `file` or `to` has at most 255 bytes, and the path 4,095"
                        : "";
        return new IOException("cannot write " + Text.shorten(path.toString(), 200) + ": " + reason + hint, error);
    }

    private Held folderOf(Path path, Batch batch) throws IOException {
        try {
            return batch.folderOf(path, folder -> paths.folder(folder, this::settleParent));
        } catch (FileSystemException e) {
            throw cannotWrite(path, e);
        }
    }

    /** What is in the file's place, if anything. Throws if it is not to be replaced. */
    private static @Nullable Inode seenAt(Path path, Held folder) throws IOException {
        Path entry = folder.path().resolve(nameOf(path));
        Inode seen = Inode.ifPresent(entry).orElse(null);
        if (path.getFileName() == null || (seen != null && !seen.isRegular() && Files.isDirectory(entry))) {
            throw new IOException(path + " is a folder; give the file's own path");
        }
        if (seen != null && !seen.isRegular() && !seen.isLink()) {
            throw new IOException(folder.shown().resolve(nameOf(path))
                    + " is a device, a pipe or a socket, which Muster does not replace; write to it in a `run` step");
        }
        return seen;
    }

    private static String nameOf(Path path) {
        return String.valueOf(path.getFileName());
    }

    /** The file whose owner and mode may be kept. */
    private @Nullable Inode earlierOf(Held folder, @Nullable Inode seen) {
        return seen != null && seen.isRegular() && !paths.mayBeBait(folder, seen) ? seen : null;
    }

    private void begin(Path path, Held folder, @Nullable Inode seen, Source source, Batch batch) throws IOException {
        String name = nameOf(path);
        Inode earlier = earlierOf(folder, seen);
        if (earlier != null && earlier.size() == source.size() && keepIfEqual(folder, name, earlier, source)) {
            return;
        }
        Path beside = Drafts.newIn(folder);
        FileChannel channel;
        try {
            channel = SafeFiles.openPrivate(beside, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
        } catch (FileSystemException e) {
            // Not on a full disk, where it would cost the old content.
            if (earlier == null || (e.getReason() != null && Files.isWritable(folder.path()))) {
                throw e;
            }
            beginElsewhere(path, folder, earlier, source, batch);
            return;
        }
        batch.add(new Batch.Draft(
                path,
                folder,
                beside,
                channel,
                () -> fill(channel, folder.shown().resolve(name), source, batch),
                () -> finish(folder, name, beside, seen, source, batch)));
    }

    /** For a file in a folder that takes no draft, as under {@code /proc/sys}. */
    private void beginElsewhere(Path path, Held folder, Inode seen, Source source, Batch batch) throws IOException {
        Path draft = Files.createTempFile("muster-", ".tmp");
        FileChannel channel = FileChannel.open(draft, StandardOpenOption.WRITE);
        batch.add(new Batch.Draft(
                path,
                folder,
                draft,
                channel,
                () -> fill(channel, folder.shown().resolve(nameOf(path)), source, batch),
                () -> overwrite(folder, nameOf(path), seen, draft, source)));
    }

    private void finish(Held folder, String name, Path draft, @Nullable Inode seen, Source source, Batch batch)
            throws IOException {
        Path shown = folder.shown().resolve(name);
        Inode earlier = earlierOf(folder, seen);
        if (replace(folder, name, draft, earlier, seen != null && seen.isLink() ? behind(shown) : earlier, source)) {
            batch.noteRenameIn(folder);
        }
        if (seen != null && seen.isLink()) {
            warn.accept(shown + " was a symbolic link, and is now a file; to write to its target, name that");
        } else if (seen != null && earlier == null) {
            warn.accept(shown + " may have been planted by another user, so its owner and mode were not kept");
        }
    }

    /** Its name can be foreseen, so another user may have put a file of theirs there. */
    private void verify(Held folder, Path draft, int owner, Path path, String sha256) throws IOException {
        try (Held made = paths.made(folder, draft)) {
            if (!made.inode().isRegular()
                    || made.inode().links() > 1
                    || made.inode().uid() != owner) {
                throw Held.swapped(path);
            }
            if (!Checksum.of(made.path()).equals(sha256)) {
                throw new IOException("what arrived for " + path + " does not match its checksum");
            }
        }
    }

    private boolean keepIfEqual(Held folder, String name, Inode seen, Source source) throws IOException {
        try (Held file = paths.enter(folder, name, seen)) {
            boolean equal = !paths.mayBeBait(folder, file.inode())
                    && Checksum.of(file.path()).equals(source.sha256());
            if (equal) {
                settle(file, folder.inode(), file.inode(), modeFor(source, file.inode()));
                warnIfNarrowed(file.shown(), file.inode(), source);
            }
            return equal;
        }
    }

    private static void fill(FileChannel draft, Path shown, Source source, Batch batch) throws IOException {
        OutputStream disk = Channels.newOutputStream(draft);
        try (Checksum sum = Checksum.forAbout(source.size())) {
            source.content().writeTo(new FilterOutputStream(disk) {
                private long unsynced;

                @Override
                public void write(byte[] bytes, int offset, int length) throws IOException {
                    try {
                        disk.write(bytes, offset, length);
                    } catch (IOException e) {
                        throw new IOException(
                                cannotWrite(shown, e).getMessage() + ". It has " + source.size() + " bytes", e);
                    }
                    sum.update(bytes, offset, length);
                    unsynced += length;
                    if (unsynced >= SYNC_EVERY_BYTES) {
                        unsynced = 0;
                        batch.syncEarly(shown, draft);
                    }
                }
            });
            if (!sum.hex().equals(source.sha256())) {
                throw new IOException("the source of " + shown + " changed while it was being sent");
            }
        }
    }

    /** The file that a link leads to, if it may be followed. */
    private @Nullable Inode behind(Path link) {
        try (Held target = paths.any(link)) {
            return target.inode().isRegular() ? target.inode() : null;
        } catch (IOException e) {
            return null;
        }
    }

    /**
     * Returns whether it was by a rename.
     *
     * @param read the file that those who open this path get until now
     */
    private boolean replace(
            Held folder, String name, Path draft, @Nullable Inode earlier, @Nullable Inode read, Source source)
            throws IOException {
        Path shown = folder.shown().resolve(name);
        try (Held made = paths.made(folder, draft)) {
            settle(
                    made,
                    folder.inode(),
                    earlier,
                    modeFor(source, read) & ~(earlier == null && rule != null ? SET_IDS : 0));
            try {
                Files.move(draft, folder.path().resolve(name), StandardCopyOption.ATOMIC_MOVE);
            } catch (FileSystemException e) {
                // A mount point, as /etc/hosts is in a container.
                if (earlier == null || Files.notExists(draft)) {
                    throw e;
                }
                overwrite(folder, name, earlier, made.path(), source);
                return false;
            }
        }
        if (read != null) {
            warnIfNarrowed(shown, read, source);
        }
        if (earlier != null && earlier.links() > 1) {
            warn.accept(shown + " had other hard links, which keep the old content");
        }
        return true;
    }

    /** As {@code scp} does. Such a file keeps its mode unless the plan gives one. */
    private void overwrite(Held folder, String name, Inode seen, Path draft, Source source) throws IOException {
        try (Held file = paths.enter(folder, name, seen)) {
            settle(file, folder.inode(), seen, rule == null ? modeFor(source, seen) : seen.permissions());
            try (OutputStream out = Files.newOutputStream(
                    file.path(), StandardOpenOption.WRITE, StandardOpenOption.TRUNCATE_EXISTING)) {
                Files.copy(draft, out);
            } catch (IOException e) {
                throw cannotWrite(file.shown(), e);
            }
        }
    }

    private int modeFor(Source source, @Nullable Inode earlier) {
        if (rule == Task.ModeRule.KEEP && earlier != null) {
            return earlier.permissions() & ~(owner.keeps(earlier) ? 0 : SET_IDS);
        }
        return source.executable() ? searchable(mode) : mode;
    }

    private void warnIfNarrowed(Path shown, Inode earlier, Source source) {
        int now = modeFor(source, earlier);
        if (rule == Task.ModeRule.DEFAULT && (earlier.permissions() & ~now) != 0) {
            warn.accept(String.format("%s had the mode %04o, and now has %04o", shown, earlier.permissions(), now)
                    + (fetched ? "" : "; give `mode`, or `mode: keep`"));
        }
    }

    /** As {@code mkdir -p} would make it, and as the owner would in a tree of their own. */
    private void settleParent(Inode parent, Held made) throws IOException {
        if (owner.owns(parent)) {
            owner.give(made, parent, null);
        }
        if (!fetched) {
            Files.setAttribute(made.path(), "unix:mode", 0755 | (made.inode().mode() & SET_IDS));
        }
    }

    private void settle(Held file, Inode folder, @Nullable Inode earlier, int wanted) throws IOException {
        deadline.require();
        owner.give(file, folder, earlier);
        // A change of owner clears the set-id bits.
        if (wanted != file.inode().permissions() || (wanted & SET_IDS) != 0) {
            Files.setAttribute(file.path(), "unix:mode", wanted);
        }
        deadline.require();
    }

    private static int searchable(int mode) {
        return mode | ((mode & 0444) >> 2);
    }
}
