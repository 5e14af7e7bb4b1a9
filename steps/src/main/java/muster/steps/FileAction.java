package muster.steps;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;

/** One attempt of a {@code file} or {@code fetch} step.  */
final class FileAction {
    /** Each file of a batch is open, and takes room beside the one that it replaces. */
    private static final int BATCH_FILES = 64;

    private static final long BATCH_BYTES = 8 << 20;
    private static final int MOST_WARNINGS = 3;

    private final Task.Action action;
    private final Path folder;
    private final SafePaths paths;
    private final Exchange exchange;
    private final long deadlineNanos;
    private final List<String> warnings = new ArrayList<>();
    private boolean hasWritten;

    FileAction(Task.Action action, Path folder, SafePaths paths, FileTransport transport, long timeoutMillis) {
        this.action = action;
        this.folder = folder;
        this.paths = paths;
        this.deadlineNanos = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(timeoutMillis);
        this.exchange = new Exchange(transport, deadlineNanos);
    }

    /** Returns a line for the log. */
    String run() throws IOException {
        Path target = UserPaths.resolve(folder, action.path(), Ownership.userIn(action.owner()));
        if (action.kind() == Task.Kind.SEND) {
            send(target);
            hasWritten = true;
            return "fetched " + target;
        }
        Destination destination = new Destination(paths, action, this::requireTime, warnings::add);
        if (action.kind() == Task.Kind.RECEIVE) {
            return receive(target, destination);
        }
        if (UserPaths.namesFolder(action.path())) {
            throw new IOException("'" + action.path() + "' names a folder; give the file's own path");
        }
        byte[] content = Text.toBytes(action.text());
        boolean written = destination.place(
                target,
                new Destination.Source(content.length, Digests.hex(content), false, draft -> draft.write(content)));
        return summary(target, written ? 1 : 0);
    }

    /** Once it has run. A folder may give the same one for each of its files. */
    List<String> warnings() {
        return warnings.size() <= MOST_WARNINGS + 1
                ? warnings
                : Stream.concat(
                                warnings.stream().limit(MOST_WARNINGS),
                                Stream.of("likewise for " + (warnings.size() - MOST_WARNINGS) + " more files"))
                        .toList();
    }

    private String receive(Path given, Destination destination) throws IOException {
        List<Message.FileEntry> entries = exchange.list();
        boolean alone = entries.size() == 1 && !entries.get(0).folder();
        boolean named = !action.text().isEmpty();
        boolean into = named && alone && (UserPaths.namesFolder(action.path()) || Files.isDirectory(given));
        Path target = into ? given.resolve(action.text()) : given;
        if (named && !alone && action.path().endsWith("/")) {
            warnings.add("what " + action.text() + " holds goes into " + target + " itself. For the folder, write "
                    + action.path() + action.text() + "; for its content, end `source` with /.");
        }
        int written = 0;
        for (Deque<Message.FileEntry> left = new ArrayDeque<>(entries); !left.isEmpty(); ) {
            try (Batch batch = new Batch()) {
                long bytes = 0;
                for (int files = 0; files < BATCH_FILES && bytes < BATCH_BYTES && !left.isEmpty(); files++) {
                    bytes += left.element().size();
                    begin(left.remove(), target, alone, destination, batch);
                }
                written += batch.commit();
            }
        }
        return summary(target, written);
    }

    private void begin(Message.FileEntry entry, Path target, boolean alone, Destination destination, Batch batch)
            throws IOException {
        Path path = target.resolve(entry.name());
        if (!path.normalize().startsWith(target.normalize())) {
            throw new IOException("the name " + entry.name() + " leads out of " + target);
        }
        // A mode that is given for one file is meant as it stands.
        boolean executable = entry.executable() && (!alone || action.modeRule() != null);
        if (entry.folder()) {
            destination.makeFolder(path);
        } else if (destination.begin(
                path,
                new Destination.Source(
                        entry.size(), entry.sha256(), executable, draft -> exchange.download(entry, draft)),
                batch)) {
            exchange.want(entry);
        }
    }

    boolean hasWritten() {
        return hasWritten;
    }

    private String summary(Path target, int written) {
        hasWritten = written > 0;
        return written == 0 ? target + " is up to date" : "wrote " + Text.count(written, "file") + " at " + target;
    }

    /** An attempt that was stuck past its time has been reported as failed, and must change nothing when it wakes. */
    private void requireTime() throws IOException {
        if (System.nanoTime() - deadlineNanos >= 0) {
            throw new IOException("it timed out; raise the step's `timeout` if the disk is slow");
        }
    }

    private void send(Path target) throws IOException {
        try (Held file = paths.any(target)) {
            if (file.inode().isFolder()) {
                throw new IOException(target + " is a folder; pack it with tar in an earlier step");
            }
            if (!file.inode().isRegular()) {
                throw new IOException(target + " is not a regular file; copy it to one in an earlier step");
            }
            if (file.inode().size() > Message.FileRequest.MAX_FILE_BYTES) {
                throw new IOException(target + " is over the limit of 2 GiB");
            }
            try (InputStream in = Files.newInputStream(file.path())) {
                exchange.upload(in, file.inode().size(), (file.inode().mode() & 0100) != 0);
            }
        } catch (NoSuchFileException e) {
            throw new IOException(UserPaths.describe(e), e);
        }
    }
}
