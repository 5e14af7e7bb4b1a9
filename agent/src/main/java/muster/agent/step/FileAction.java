package muster.agent.step;

import java.io.IOException;
import java.io.InputStream;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.UserPrincipalLookupService;
import java.nio.file.attribute.UserPrincipalNotFoundException;
import java.security.MessageDigest;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Base64;
import java.util.Deque;
import java.util.HexFormat;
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
        void writeTo(FileChannel draft) throws IOException;
    }

    private final Task.Action action;
    private final Path target;
    private final Courier courier;
    private final long deadlineNanos;
    private int written;

    FileAction(Task.Action action, Path folder, Courier courier, long timeoutMillis) {
        this.action = action;
        this.target = folder.resolve(action.path());
        this.courier = courier;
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
            place(
                    target,
                    content.length,
                    Digests.hex(content),
                    action.mode(),
                    draft -> SafeFiles.writeFully(draft, content));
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
        // A folder's owner may have planted a link where a subfolder is about to be written as root.
        if (entry.folder() && !entry.name().isEmpty() && Files.isSymbolicLink(path)) {
            throw new IOException(path + " is a symbolic link where a folder belongs; remove it");
        }
        int searchable = action.mode() | ((action.mode() & 0444) >> 2);
        if (entry.folder()) {
            if (!Files.isDirectory(path)) {
                Files.createDirectories(path);
                own(path, searchable | 0700);
            }
            return;
        }
        int mode = entry.executable() && !entry.name().isEmpty() ? searchable : action.mode();
        place(path, entry.size(), entry.sha256(), mode, draft -> download(entry, draft));
    }

    /** A source that has changed meanwhile is caught by its checksum. */
    private void download(Message.FileEntry entry, FileChannel draft) throws IOException {
        int length = entry.size() > READ_BYTES ? READ_BYTES : 0;
        Deque<Courier.Receipt> ahead = new ArrayDeque<>();
        for (long offset = 0; offset < entry.size() || !ahead.isEmpty(); ) {
            for (; offset < entry.size() && ahead.size() < READS_AHEAD; offset += READ_BYTES) {
                ahead.add(courier.ask(Verb.GET, entry.name(), offset, length, ""));
            }
            byte[] piece = await(ahead.remove()).data();
            // An older coordinator sends more than it is asked for.
            SafeFiles.writeFully(draft, piece.length > READ_BYTES ? Arrays.copyOf(piece, READ_BYTES) : piece);
        }
    }

    private void place(Path path, long size, String sha256, int mode, Content content) throws IOException {
        if (Files.isDirectory(path)) {
            throw new IOException(path + " is a folder; give the file's own path");
        }
        if (Files.isRegularFile(path, LinkOption.NOFOLLOW_LINKS)
                && Files.size(path) == size
                && Digests.hex(path).equals(sha256)) {
            own(path, mode);
            return;
        }
        Files.createDirectories(SafeFiles.folderOf(path));
        Path draft = SafeFiles.draftBeside(path);
        try {
            try (FileChannel channel = FileChannel.open(draft, StandardOpenOption.WRITE, LinkOption.NOFOLLOW_LINKS)) {
                content.writeTo(channel);
                channel.force(true);
            }
            if (!Digests.hex(draft).equals(sha256)) {
                throw new IOException("the source of " + path + " changed while it was being sent");
            }
            own(draft, mode);
            SafeFiles.replace(draft, path);
            written++;
        } finally {
            Files.deleteIfExists(draft);
        }
    }

    private void own(Path path, int mode) throws IOException {
        String owner = action.owner();
        if (owner != null) {
            UserPrincipalLookupService names = path.getFileSystem().getUserPrincipalLookupService();
            PosixFileAttributeView view =
                    Files.getFileAttributeView(path, PosixFileAttributeView.class, LinkOption.NOFOLLOW_LINKS);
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
        Files.setAttribute(path, "unix:mode", mode, LinkOption.NOFOLLOW_LINKS);
    }

    private void send() throws IOException {
        if (Files.isDirectory(target)) {
            throw new IOException(target + " is a folder; pack it with tar in an earlier step");
        }
        if (Files.size(target) > Message.FileRequest.MAX_FILE_BYTES) {
            throw new IOException(target + " is over the limit of 2 GiB");
        }
        MessageDigest digest = Digests.sha256();
        long offset = 0;
        try (InputStream in = Files.newInputStream(target)) {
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
        return await(courier.ask(verb, name, offset, 0, data));
    }

    private Message.FileReply await(Courier.Receipt receipt) throws IOException {
        Message.FileReply reply = receipt.await(TimeUnit.NANOSECONDS.toMillis(deadlineNanos - System.nanoTime()));
        if (reply.error() != null) {
            throw new IOException(reply.error());
        }
        return reply;
    }
}
