package muster.steps;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/**
 * Walks a path as root, one name at a time, so that no other user can steer it elsewhere: it follows none of their
 * links, and holds each folder that they could swap. For a process that is not root's, every link is as good as its own.
 */
public final class SafePaths {
    private static final int MOST_LINKS = 40;

    /** Longer than a tick of the clock that stamps files. */
    private static final long STAMP_MILLIS = 30;

    private static final boolean ROOT = isRoot();

    /** Settles a folder that a walk has had to make. */
    interface Maker {
        void made(Inode parent, Held folder) throws IOException;
    }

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
        try (Held found = new SafePaths(friend, false).walk(absolute, null)) {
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
        return folder(path, create ? (parent, made) -> {} : null);
    }

    /** @param maker without one, the folder must exist */
    Held folder(Path path, @Nullable Maker maker) throws IOException {
        Held found = walk(path, maker);
        if (!found.inode().isFolder()) {
            found.close();
            throw new IOException(found.shown() + ": a file is in the way");
        }
        return found;
    }

    /** Whatever is there. */
    Held any(Path path) throws IOException {
        return walk(path, null);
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

    private Held walk(Path path, @Nullable Maker maker) throws IOException {
        Deque<String> names = new ArrayDeque<>();
        prepend(path.toAbsolutePath(), names);
        Held at = top();
        try {
            Path link = path;
            int afterLink = Integer.MAX_VALUE;
            for (int links = 0; !names.isEmpty(); ) {
                String name = names.pop();
                afterLink = names.size() < afterLink ? Integer.MAX_VALUE : afterLink;
                if (!at.inode().isFolder()) {
                    throw new IOException(at.shown() + ": a file is in the way");
                }
                Held next;
                if (name.equals("..")) {
                    prepend(SafeFiles.folderOf(at.shown()), names);
                    next = top();
                } else {
                    // It may lead to a volume that is not mounted.
                    if (maker != null
                            && afterLink != Integer.MAX_VALUE
                            && Inode.ifPresent(at.path().resolve(name)).isEmpty()) {
                        throw new IOException(link + " is a symbolic link to a folder that does not exist; make "
                                + at.shown().resolve(name) + " in an earlier step");
                    }
                    boolean made = maker != null && make(at.path().resolve(name));
                    Inode seen = Inode.ifPresent(at.path().resolve(name))
                            .orElseThrow(() -> new NoSuchFileException(path.toString()));
                    if (seen.isLink()) {
                        if (++links > MOST_LINKS) {
                            throw new IOException(at.shown().resolve(name) + " is in a loop of symbolic links");
                        }
                        link = at.shown().resolve(name);
                        afterLink = Math.min(afterLink, names.size());
                        prepend(at.shown().resolve(target(at, name, seen)), names);
                        next = top();
                    } else {
                        next = step(at, name, seen, made ? maker : null);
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

    private Held step(Held folder, String name, Inode seen, @Nullable Maker maker) throws IOException {
        Held next = enter(folder, name, seen);
        if (mayBePlanted(folder, next.inode())) {
            next.close();
            throw new IOException(next.shown() + " is a hard link in a folder that another user can write to,"
                    + " so root does not read it. Copy the file in an earlier step");
        }
        // One that is not empty is not the one just made.
        if (maker != null && next.inode().isFolder()) {
            try (DirectoryStream<Path> entries = Files.newDirectoryStream(next.path())) {
                if (!entries.iterator().hasNext()) {
                    // Its parent may have been made and given away just now.
                    maker.made(Inode.of(folder.path()), next);
                }
            } catch (IOException e) {
                next.close();
                throw e;
            }
        }
        return next;
    }

    /** Returns whether it was missing. */
    private static boolean make(Path folder) throws IOException {
        if (Inode.ifPresent(folder).isPresent()) {
            return false;
        }
        try {
            Files.createDirectory(folder);
            return true;
        } catch (FileAlreadyExistsException e) {
            // Another step was quicker.
            return false;
        }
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

    /** Whether a stranger may have put this file or its folder there, as anyone can in {@code /tmp}, to be given what replaces it. */
    boolean mayBeBait(Held folder, Inode file) {
        if (mayBePlanted(folder, file)) {
            return true;
        }
        Inode entry = file;
        try {
            for (Path above = folder.shown(); above != null && !trusts(file); above = above.getParent()) {
                Inode parent =
                        above.equals(folder.shown()) ? folder.inode() : Inode.of(above, LinkOption.NOFOLLOW_LINKS);
                boolean open = (parent.mode() & 002) != 0 || (parent.isSticky() && (parent.mode() & 020) != 0);
                if (open && !trusts(entry) && entry.uid() != parent.uid()) {
                    return true;
                }
                entry = parent;
            }
            return false;
        } catch (IOException e) {
            // A folder above it has been moved meanwhile.
            return true;
        }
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
