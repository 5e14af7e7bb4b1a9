package muster.steps;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import muster.protocol.util.SafeFiles;

/**
 * Files that take their places together. Each is on the disk before it has its name, and each name is on the disk before
 * {@link #commit} returns. The syncs overlap, and a folder gets one for all its files.
 */
final class Batch implements AutoCloseable {
    /** Something done on the disk. */
    interface Work {
        void run() throws IOException;
    }

    /** Opens a folder. */
    interface Opener {
        Held open(Path folder) throws IOException;
    }

    /**
     * A new content, under a name of its own.
     *
     * @param fill writes it and checks it
     * @param finish gives it its place
     */
    record Draft(Path target, Held folder, Path file, FileChannel channel, Work fill, Work finish) {}

    private final Map<Path, Held> folders = new HashMap<>();
    private final List<Draft> drafts = new ArrayList<>();
    private final Set<Held> renamedIn = new LinkedHashSet<>();
    private final Syncs syncs = new Syncs();

    /** It is held until the batch is closed. */
    Held folderOf(Path target, Opener opener) throws IOException {
        Path path = SafeFiles.folderOf(target);
        Held folder = folders.get(path);
        if (folder == null) {
            folder = opener.open(path);
            folders.put(path, folder);
        }
        return folder;
    }

    void add(Draft draft) {
        drafts.add(draft);
    }

    int size() {
        return drafts.size();
    }

    /** Has the disk begin on what a large draft holds so far, unless it is at that already. */
    void syncEarly(Path target, FileChannel draft) {
        if (syncs.isIdle()) {
            syncs.start(target, draft);
        }
    }

    void noteRenameIn(Held folder) {
        renamedIn.add(folder);
    }

    /** Returns how many files were written. */
    int commit() throws IOException {
        for (Draft draft : drafts) {
            explained(draft.target(), draft.folder(), draft.fill());
        }
        drafts.forEach(draft -> syncs.start(draft.target(), draft.channel()));
        syncs.await();
        try {
            for (Draft draft : drafts) {
                explained(draft.target(), draft.folder(), draft.finish());
            }
        } finally {
            // Also after a failure, since the next attempt finds these files equal, and passes over them.
            for (Held folder : renamedIn) {
                explained(folder.shown(), folder, () -> {
                    try (FileChannel names = FileChannel.open(folder.path(), StandardOpenOption.READ)) {
                        names.force(true);
                    }
                });
            }
        }
        return drafts.size();
    }

    @Override
    public void close() throws IOException {
        List<Work> tidying = new ArrayList<>();
        for (Draft draft : drafts) {
            tidying.add(draft.channel()::close);
            tidying.add(() -> explained(draft.target(), draft.folder(), () -> Files.deleteIfExists(draft.file())));
        }
        folders.values().forEach(folder -> tidying.add(folder::close));
        IOException first = null;
        for (Work work : tidying) {
            try {
                work.run();
            } catch (IOException e) {
                first = first == null ? e : first;
            }
        }
        if (first != null) {
            throw first;
        }
    }

    /** Its errors name the file as people know it. */
    static void explained(Path target, Held folder, Work work) throws IOException {
        try {
            work.run();
        } catch (IOException e) {
            IOException told = folder.explain(e);
            throw told instanceof FileSystemException ? Destination.cannotWrite(target, told) : told;
        }
    }
}
