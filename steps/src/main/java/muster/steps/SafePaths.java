package muster.steps;

import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Threads;

/**
 * Walks a path as root, one name at a time, so that no other user can steer it elsewhere: it follows none of their
 * links, and holds each folder that they could swap. For a process that is not root's, every link is as good as its own.
 */
public final class SafePaths {
    private static final int MOST_LINKS = 40;

    /** Longer than a tick of the clock that stamps files. */
    private static final long STAMP_MILLIS = 30;

    private static final boolean ROOT = isRoot();

    private final int friend;
    private final boolean pins;

    private SafePaths(int friend, boolean pins) {
        this.friend = friend;
        this.pins = pins;
    }

    public static SafePaths trustingRoot() {
        return new SafePaths(0, ROOT && Held.canPin());
    }

    /** Whoever owns the plan's folder can edit the plan, so their links are no risk. */
    public static SafePaths trustingOwnerOf(Path folder) {
        try {
            return new SafePaths(Inode.of(folder).uid(), ROOT && Held.canPin());
        } catch (IOException e) {
            return trustingRoot();
        }
    }

    /** The real path, of which the end need not exist. Nothing is held, so it is true only for the moment. */
    public Path resolve(Path path) throws IOException {
        Path absolute = path.toAbsolutePath();
        try (Held found = new SafePaths(friend, false).walk(absolute, false)) {
            return found.shown();
        } catch (NoSuchFileException e) {
            Path end = resolve(SafeFiles.folderOf(absolute))
                    .resolve(absolute.getFileName())
                    .normalize();
            // A way out of a folder that is yet to be made may lead to a link.
            return Files.exists(end) && !end.equals(absolute) ? resolve(end) : end;
        }
    }

    Held folder(Path path, boolean create) throws IOException {
        Held found = walk(path, create);
        if (!found.inode().isFolder()) {
            found.close();
            throw new IOException(found.shown() + ": a file is in the way");
        }
        return found;
    }

    /** Whatever is there. */
    Held any(Path path) throws IOException {
        return walk(path, false);
    }

    /** One entry of a folder, as it was seen a moment ago. */
    Held enter(Held folder, String name, Inode seen) throws IOException {
        Path entry = folder.path().resolve(name);
        Path shown = folder.shown().resolve(name);
        boolean settled = !folder.isPinned()
                && (!isShared(folder.inode()) || (folder.inode().isSticky() && trusts(folder.inode()) && trusts(seen)));
        // Opening anything else could block, or have an effect. Callers refuse it by its type.
        if (!pins || settled || !(seen.isFolder() || seen.isRegular())) {
            return Held.plain(shown, seen);
        }
        return Held.pin(entry, shown, seen);
    }

    /** A file that this process has just made in the folder, and has open. */
    Held made(Held folder, Path file) throws IOException {
        Path shown = folder.shown().resolve(file.getFileName());
        return pins && (folder.isPinned() || isShared(folder.inode()))
                ? Held.alreadyOpen(file, shown)
                : Held.plain(shown, Inode.of(file, LinkOption.NOFOLLOW_LINKS));
    }

    /** Whether another user may have given this name to a file that is not theirs. */
    boolean mayBePlanted(Held folder, Inode file) {
        return file.isRegular()
                && file.links() > 1
                && isShared(folder.inode())
                && (trusts(file) || file.uid() != folder.inode().uid());
    }

    private Held walk(Path path, boolean create) throws IOException {
        Deque<String> names = new ArrayDeque<>();
        prepend(path.toAbsolutePath(), names);
        Held at = top();
        try {
            for (int links = 0; !names.isEmpty(); ) {
                String name = names.pop();
                if (!at.inode().isFolder()) {
                    throw new IOException(at.shown() + ": a file is in the way");
                }
                Held next;
                if (name.equals("..")) {
                    prepend(SafeFiles.folderOf(at.shown()), names);
                    next = top();
                } else {
                    Inode seen = look(at, name, create, path);
                    if (seen.isLink()) {
                        if (++links > MOST_LINKS) {
                            throw new IOException(at.shown().resolve(name) + " is in a loop of symbolic links");
                        }
                        prepend(at.shown().resolve(target(at, name, seen)), names);
                        next = top();
                    } else {
                        next = step(at, name, seen);
                    }
                }
                at.close();
                at = next;
            }
            return at;
        } catch (IOException e) {
            at.close();
            throw at.explain(e);
        }
    }

    private Held step(Held folder, String name, Inode seen) throws IOException {
        Held next = enter(folder, name, seen);
        if (mayBePlanted(folder, next.inode())) {
            next.close();
            throw new IOException(next.shown() + " is a hard link in a folder that another user can write to,"
                    + " so root does not read it. Copy the file in an earlier step");
        }
        return next;
    }

    private static Inode look(Held folder, String name, boolean create, Path whole) throws IOException {
        Path entry = folder.path().resolve(name);
        Optional<Inode> seen = Inode.ifPresent(entry);
        if (seen.isEmpty() && create) {
            try {
                Files.createDirectory(entry);
            } catch (FileAlreadyExistsException ignored) {
                // Another step was quicker.
            }
            seen = Inode.ifPresent(entry);
        }
        return seen.orElseThrow(() -> new NoSuchFileException(whole.toString()));
    }

    private Path target(Held folder, String name, Inode seen) throws IOException {
        Path link = folder.path().resolve(name);
        Path shown = folder.shown().resolve(name);
        if (!trusts(seen)) {
            throw new IOException(shown + " is a symbolic link that belongs to "
                    + Files.getOwner(link, LinkOption.NOFOLLOW_LINKS).getName()
                    + ", so root does not follow it. Give the real path, or make the link root's with `chown -h`");
        }
        // A link cannot be held. Swapping it out and back changes its stamp, once the clock has moved on.
        if (pins
                && isShared(folder.inode())
                && System.currentTimeMillis() - seen.changed().toMillis() < STAMP_MILLIS) {
            Threads.sleep(STAMP_MILLIS);
        }
        Path target = Files.readSymbolicLink(link);
        if (isShared(folder.inode())
                && !Inode.of(link, LinkOption.NOFOLLOW_LINKS).equals(seen)) {
            throw Held.swapped(shown);
        }
        return target;
    }

    private boolean isShared(Inode folder) {
        return ROOT && (!trusts(folder) || (folder.mode() & 022) != 0);
    }

    private boolean trusts(Inode inode) {
        return !ROOT || inode.uid() == 0 || inode.uid() == friend;
    }

    private static Held top() throws IOException {
        return Held.plain(Path.of("/"), Inode.of(Path.of("/")));
    }

    private static void prepend(Path path, Deque<String> names) {
        for (int index = path.getNameCount() - 1; index >= 0; index--) {
            String name = path.getName(index).toString();
            if (!name.equals(".")) {
                names.push(name);
            }
        }
    }

    private static boolean isRoot() {
        try {
            return Inode.of(Path.of("/proc/self")).uid() == 0;
        } catch (IOException e) {
            return "root".equals(System.getProperty("user.name"));
        }
    }
}
