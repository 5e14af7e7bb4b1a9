package muster.steps;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.Map;
import java.util.Optional;

/** What the system says of one file. */
record Inode(Object identity, int uid, int gid, int mode, int links, long size, FileTime changed) {
    private static final int TYPE = 0170000;

    static Inode of(Path path, LinkOption... options) throws IOException {
        Map<String, Object> found = Files.readAttributes(path, "unix:fileKey,uid,gid,mode,nlink,size,ctime", options);
        return new Inode(
                requireNonNull(found.get("fileKey")),
                (int) requireNonNull(found.get("uid")),
                (int) requireNonNull(found.get("gid")),
                (int) requireNonNull(found.get("mode")),
                (int) requireNonNull(found.get("nlink")),
                (long) requireNonNull(found.get("size")),
                (FileTime) requireNonNull(found.get("ctime")));
    }

    /** Does not follow a link. */
    static Optional<Inode> ifPresent(Path path) throws IOException {
        try {
            return Optional.of(of(path, LinkOption.NOFOLLOW_LINKS));
        } catch (NoSuchFileException e) {
            return Optional.empty();
        }
    }

    boolean isFolder() {
        return (mode & TYPE) == 0040000;
    }

    boolean isRegular() {
        return (mode & TYPE) == 0100000;
    }

    boolean isLink() {
        return (mode & TYPE) == 0120000;
    }

    int permissions() {
        return mode & 07777;
    }

    /** What is made in this folder gets its group. */
    boolean passesOnGroup() {
        return (mode & 02000) != 0;
    }

    boolean isSticky() {
        return (mode & 01000) != 0;
    }
}
