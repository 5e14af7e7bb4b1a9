package muster.steps;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;
import muster.protocol.Task;
import muster.protocol.tls.CertificateFiles;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/**
 * The folder of a {@code certificate} step. Its key and certificates are links through {@code .current} into one
 * generation, so a single rename changes them all.
 */
final class KeyFolder {
    private static final String CURRENT = ".current";
    private static final String GENERATION = ".generation-";

    private final SafePaths paths;
    private final Path folder;
    private final @Nullable String owner;
    private final Destination.Deadline deadline;

    KeyFolder(SafePaths paths, Path folder, @Nullable String owner, Destination.Deadline deadline) {
        this.paths = paths;
        this.folder = folder;
        this.owner = owner;
        this.deadline = deadline;
    }

    /** For a node that has left. Its certificates stay, since they are public. */
    static void deleteKey(SafePaths paths, Path folder) throws IOException {
        try (Held held = paths.folder(folder, false)) {
            for (String generation : generationsIn(held)) {
                try (Held inner = enter(paths, held, generation)) {
                    Files.deleteIfExists(inner.path().resolve(CertificateFiles.KEY));
                }
            }
            Files.deleteIfExists(held.path().resolve(CertificateFiles.KEY));
            sync(held);
        } catch (NoSuchFileException ignored) {
            // A hook has deleted the folder, or the step never ran.
        }
    }

    void writeEach(List<CertificateFiles.File> files) throws IOException {
        write(folder, files);
    }

    /** The folder must exist. */
    void writeTogether(List<CertificateFiles.File> files) throws IOException {
        List<String> names = files.stream().map(CertificateFiles.File::name).toList();
        try (Held held = paths.folder(folder, false)) {
            try {
                if (!names.stream().allMatch(name -> isLinked(held, name))) {
                    linkThroughCurrent(held, names);
                }
                String next = newGeneration(held);
                write(held.shown().resolve(next), files);
                keepOwners(held, next, names);
                deadline.require();
                link(held, CURRENT, Path.of(next));
                for (String earlier : generationsIn(held)) {
                    if (!earlier.equals(next)) {
                        delete(held, earlier, names);
                    }
                }
                // Whoever watches the certificate's own name sees a change.
                link(held, names.get(names.size() - 1), Path.of(CURRENT, names.get(names.size() - 1)));
            } catch (IOException e) {
                throw held.explain(e);
            }
        }
    }

    private void write(Path into, List<CertificateFiles.File> files) throws IOException {
        for (CertificateFiles.File file : files) {
            byte[] content = file.content();
            Task.Action write = new Task.Action(Task.Kind.WRITE, "", List.of(), "", file.mode(), owner);
            new Destination(paths, write, deadline, warning -> {})
                    .place(
                            into.resolve(file.name()),
                            new Destination.Source(
                                    content.length, Digests.hex(content), false, draft -> draft.write(content)));
        }
    }

    /** Plain files become a generation first, so that they read the same at every moment. */
    private void linkThroughCurrent(Held held, List<String> names) throws IOException {
        String first = newGeneration(held);
        try (Held inner = enter(paths, held, first)) {
            for (String name : names) {
                Path entry = isLinked(held, name)
                        ? held.path().resolve(CURRENT).resolve(name)
                        : held.path().resolve(name);
                Optional<Inode> seen = Inode.ifPresent(entry);
                if (seen.filter(Inode::isFolder).isPresent()) {
                    throw new IOException(held.shown().resolve(name) + " is a folder; move it away");
                }
                if (seen.filter(file -> file.isRegular() && !paths.mayBeBait(held, file))
                                .isPresent()
                        && !isForeignLink(held)) {
                    Files.createLink(inner.path().resolve(name), entry);
                }
            }
            sync(inner);
        }
        link(held, CURRENT, Path.of(first));
        for (String name : names) {
            link(held, name, Path.of(CURRENT, name));
        }
    }

    /** With no {@code owner}, a file that a step has given to its daemon stays that user's. */
    private void keepOwners(Held held, String next, List<String> names) throws IOException {
        if (owner != null || isForeignLink(held)) {
            return;
        }
        try (Held inner = enter(paths, held, next);
                Held earlier = enter(
                        paths,
                        held,
                        Files.readSymbolicLink(held.path().resolve(CURRENT)).toString())) {
            for (String name : names) {
                Optional<Inode> before =
                        Inode.ifPresent(earlier.path().resolve(name)).filter(Inode::isRegular);
                if (before.isPresent()) {
                    Files.setAttribute(
                            inner.path().resolve(name), "unix:uid", before.get().uid(), LinkOption.NOFOLLOW_LINKS);
                    Files.setAttribute(
                            inner.path().resolve(name), "unix:gid", before.get().gid(), LinkOption.NOFOLLOW_LINKS);
                }
            }
        }
    }

    /** Another user can write to the folder, and has pointed the link elsewhere. */
    private static boolean isForeignLink(Held held) throws IOException {
        Path current = held.path().resolve(CURRENT);
        return Files.isSymbolicLink(current)
                && !generationsIn(held).contains(Files.readSymbolicLink(current).toString());
    }

    private static boolean isLinked(Held held, String name) {
        try {
            return Files.readSymbolicLink(held.path().resolve(name)).equals(Path.of(CURRENT, name))
                    && Files.isSymbolicLink(held.path().resolve(CURRENT));
        } catch (IOException e) {
            return false;
        }
    }

    private String newGeneration(Held held) throws IOException {
        String name = GENERATION + UUID.randomUUID();
        Files.createDirectory(held.path().resolve(name));
        try (Held made = enter(paths, held, name)) {
            Files.setAttribute(made.path(), "unix:mode", 0755);
        }
        return name;
    }

    private void delete(Held held, String generation, List<String> names) throws IOException {
        try (Held inner = enter(paths, held, generation)) {
            Drafts.sweep(inner);
            for (String name : names) {
                Files.deleteIfExists(inner.path().resolve(name));
            }
            Files.delete(held.path().resolve(generation));
        } catch (DirectoryNotEmptyException ignored) {
            // Somebody has put a file of their own there.
        }
    }

    private static void link(Held held, String name, Path target) throws IOException {
        Path draft = Files.createSymbolicLink(Drafts.newIn(held), target);
        Files.move(draft, held.path().resolve(name), StandardCopyOption.ATOMIC_MOVE);
        sync(held);
    }

    private static Held enter(SafePaths paths, Held held, String name) throws IOException {
        Inode seen = Inode.of(held.path().resolve(name), LinkOption.NOFOLLOW_LINKS);
        if (!seen.isFolder()) {
            throw Held.swapped(held.shown().resolve(name));
        }
        return paths.enter(held, name, seen);
    }

    private static List<String> generationsIn(Held held) throws IOException {
        try (Stream<Path> entries = Files.list(held.path())) {
            return entries.filter(entry -> Files.isDirectory(entry, LinkOption.NOFOLLOW_LINKS))
                    .map(entry -> String.valueOf(entry.getFileName()))
                    .filter(name -> name.startsWith(GENERATION))
                    .toList();
        }
    }

    private static void sync(Held held) throws IOException {
        try (FileChannel channel = FileChannel.open(held.path(), StandardOpenOption.READ)) {
            channel.force(true);
        }
    }
}
