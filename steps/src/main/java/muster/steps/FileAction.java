package muster.steps;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.UserPrincipalLookupService;
import java.nio.file.attribute.UserPrincipalNotFoundException;
import java.security.DigestOutputStream;
import java.security.MessageDigest;
import java.util.ArrayDeque;
import java.util.Base64;
import java.util.Deque;
import java.util.HexFormat;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import muster.protocol.Message;
import muster.protocol.Message.FileRequest.Verb;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;

/** One attempt of a {@code file} or {@code fetch} step. A file appears whole or not at all. */
final class FileAction {
    /** Small enough for a piece to die young in the agent's heap, where a large one costs a full collection. */
    private static final int READ_BYTES = 24 << 10;

    private static final int READS_AHEAD = 32;

    /** Writes a file's content. */
    private interface Content {
        void writeTo(OutputStream draft) throws IOException;
    }

    private final Task.Action action;
    private final Path target;
    private final SafePaths paths;
    private final FileTransport transport;
    private final long deadlineNanos;
    private int written;

    FileAction(Task.Action action, Path folder, SafePaths paths, FileTransport transport, long timeoutMillis) {
        this.action = action;
        this.target = folder.resolve(action.path());
        this.paths = paths;
        this.transport = transport;
        this.deadlineNanos = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(timeoutMillis);
    }

    /** Returns a line for the log. */
    String run() throws IOException {
        if (action.kind() == Task.Kind.SEND) {
            send();
            return "fetched " + target;
        }
        if (action.kind() == Task.Kind.WRITE) {
            byte[] content = Text.toBytes(action.text());
            place(target, content.length, Digests.hex(content), action.mode(), draft -> draft.write(content));
        } else {
            for (Message.FileEntry entry : ask(Verb.LIST, "", 0, "").entries()) {
                receive(entry);
            }
        }
        return written == 0 ? target + " is up to date" : "wrote " + Text.count(written, "file") + " at " + target;
    }

    private void receive(Message.FileEntry entry) throws IOException {
        Path path = target.resolve(entry.name()).normalize();
        if (!path.startsWith(target.normalize())) {
            throw new IOException("the name " + entry.name() + " leads out of " + target);
        }
        int searchable = action.mode() | ((action.mode() & 0444) >> 2);
        if (entry.folder()) {
            makeFolder(path, searchable | 0700);
            return;
        }
        int mode = entry.executable() && !entry.name().isEmpty() ? searchable : action.mode();
        place(path, entry.size(), entry.sha256(), mode, draft -> download(entry, draft));
    }

    /** A source that has changed meanwhile is caught by its checksum. */
    private void download(Message.FileEntry entry, OutputStream draft) throws IOException {
        int length = entry.size() > READ_BYTES ? READ_BYTES : 0;
        Deque<FileTransport.Receipt> ahead = new ArrayDeque<>();
        for (long offset = 0; offset < entry.size() || !ahead.isEmpty(); ) {
            for (; offset < entry.size() && ahead.size() < READS_AHEAD; offset += READ_BYTES) {
                ahead.add(transport.ask(Verb.GET, entry.name(), offset, length, ""));
            }
            byte[] piece = await(ahead.remove()).data();
            // An older coordinator sends more than it is asked for.
            draft.write(piece, 0, Math.min(piece.length, READ_BYTES));
        }
    }

    private void makeFolder(Path path, int mode) throws IOException {
        boolean existed = Files.isDirectory(path);
        try (Held folder = paths.folder(path, true);
                DirectoryStream<Path> entries = Files.newDirectoryStream(folder.path())) {
            // One that is not empty is not the one just made.
            if (!existed && !entries.iterator().hasNext()) {
                own(folder, mode);
            }
        }
    }

    private void place(Path path, long size, String sha256, int mode, Content content) throws IOException {
        try (Held folder = paths.folder(SafeFiles.folderOf(path), true)) {
            String name = String.valueOf(path.getFileName());
            try {
                if (path.getFileName() == null
                        || Files.isDirectory(folder.path().resolve(name))) {
                    throw new IOException(path + " is a folder; give the file's own path");
                }
                if (!keepIfEqual(folder, name, size, sha256, mode)) {
                    replace(folder, name, sha256, mode, content);
                }
            } catch (IOException e) {
                throw folder.explain(e);
            }
        }
    }

    private boolean keepIfEqual(Held folder, String name, long size, String sha256, int mode) throws IOException {
        Inode seen = Inode.ifPresent(folder.path().resolve(name)).orElse(null);
        if (seen == null || !seen.isRegular() || seen.size() != size) {
            return false;
        }
        try (Held file = paths.enter(folder, name, seen)) {
            boolean equal = !paths.mayBePlanted(folder, file.inode())
                    && Digests.hex(file.path()).equals(sha256);
            if (equal) {
                own(file, mode);
            }
            return equal;
        }
    }

    private void replace(Held folder, String name, String sha256, int mode, Content content) throws IOException {
        Path draft = folder.path().resolve(".muster-" + UUID.randomUUID() + ".tmp");
        try (FileChannel channel =
                SafeFiles.openPrivate(draft, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)) {
            MessageDigest digest = Digests.sha256();
            content.writeTo(new DigestOutputStream(Channels.newOutputStream(channel), digest));
            channel.force(true);
            if (!HexFormat.of().formatHex(digest.digest()).equals(sha256)) {
                throw new IOException(
                        "the source of " + folder.shown().resolve(name) + " changed while it was being sent");
            }
            try (Held made = paths.made(folder, draft)) {
                own(made, mode);
            }
            requireTime();
            SafeFiles.replace(draft, folder.path().resolve(name));
            written++;
        } finally {
            Files.deleteIfExists(draft);
        }
    }

    private void own(Held file, int mode) throws IOException {
        requireTime();
        String owner = action.owner();
        if (owner != null) {
            UserPrincipalLookupService names = target.getFileSystem().getUserPrincipalLookupService();
            PosixFileAttributeView view = Files.getFileAttributeView(file.path(), PosixFileAttributeView.class);
            String[] parts = owner.split(":", 2);
            try {
                view.setOwner(names.lookupPrincipalByName(parts[0]));
                if (parts.length == 2) {
                    view.setGroup(names.lookupPrincipalByGroupName(parts[1]));
                }
            } catch (UserPrincipalNotFoundException e) {
                throw new IOException("the owner " + owner + " does not exist here; create it in an earlier step", e);
            }
        }
        Files.setAttribute(file.path(), "unix:mode", mode);
    }

    /** An attempt that was stuck past its time has been reported as failed, and must change nothing when it wakes. */
    private void requireTime() throws IOException {
        if (System.nanoTime() - deadlineNanos >= 0) {
            throw new IOException("it timed out; raise the step's `timeout` if the disk is slow");
        }
    }

    private void send() throws IOException {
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
            upload(file.path());
        }
    }

    private void upload(Path file) throws IOException {
        MessageDigest digest = Digests.sha256();
        long offset = 0;
        try (InputStream in = Files.newInputStream(file)) {
            byte[] piece;
            do {
                piece = in.readNBytes(Message.FileRequest.PIECE_BYTES);
                digest.update(piece);
                ask(Verb.PUT, "", offset, Base64.getEncoder().encodeToString(piece));
                offset += piece.length;
            } while (piece.length == Message.FileRequest.PIECE_BYTES);
        }
        ask(Verb.FINISH, "", offset, HexFormat.of().formatHex(digest.digest()));
    }

    private Message.FileReply ask(Verb verb, String name, long offset, String data) throws IOException {
        return await(transport.ask(verb, name, offset, 0, data));
    }

    private Message.FileReply await(FileTransport.Receipt receipt) throws IOException {
        Message.FileReply reply = receipt.await(TimeUnit.NANOSECONDS.toMillis(deadlineNanos - System.nanoTime()));
        if (reply.error() != null) {
            throw new IOException(reply.error());
        }
        return reply;
    }
}
