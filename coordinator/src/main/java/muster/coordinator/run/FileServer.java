package muster.coordinator.run;

import java.io.IOException;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import muster.coordinator.engine.Effect;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Threads;

/** The coordinator's end of transfers. A node can reach only the one path of a step that it has been asked to run. */
final class FileServer implements AutoCloseable {
    private record Ticket(long session, String step) {}

    private static final class Offer {
        final Path path;
        final Task.Kind kind;
        final Path draft;
        volatile Set<String> names = Set.of();

        Offer(Path path, Task.Kind kind, String tag) {
            this.path = path;
            this.kind = kind;
            // Named for its step, so that a transfer goes on where it was after a reconnection.
            this.draft = path.resolveSibling(".muster-" + Digests.of(tag).substring(0, 12) + ".part");
        }
    }

    private final Path folder;
    private final LocalFiles files;
    private final Map<Ticket, Offer> offers = new ConcurrentHashMap<>();
    private final ExecutorService workers = Threads.pool("files", 4);

    FileServer(Path folder, LocalFiles files) {
        this.folder = folder;
        this.files = files;
    }

    void offer(Effect.Run run) {
        Task.Kind kind = run.task().action().kind();
        try {
            if (kind == Task.Kind.RECEIVE || kind == Task.Kind.SEND) {
                offers.put(
                        new Ticket(run.session(), run.task().id()),
                        new Offer(
                                folder.resolve(run.localPath()),
                                kind,
                                run.executor() + run.task().id()));
            }
        } catch (InvalidPathException ignored) {
            // The node's request is then refused, which fails the step.
        }
    }

    void withdraw(long session, String step) {
        offers.remove(new Ticket(session, step));
    }

    void serve(long session, Message.FileRequest request, Consumer<Message.FileReply> reply) {
        Offer offer = offers.get(new Ticket(session, request.step()));
        boolean reads =
                request.verb() == Message.FileRequest.Verb.LIST || request.verb() == Message.FileRequest.Verb.GET;
        if (offer == null || reads != (offer.kind == Task.Kind.RECEIVE) || request.offset() < 0) {
            reply.accept(Message.FileReply.failed(request, "this step has no such file"));
            return;
        }
        workers.execute(() -> {
            try {
                reply.accept(answer(offer, request));
            } catch (IOException e) {
                reply.accept(Message.FileReply.failed(request, "on the coordinator, " + SafeFiles.describe(e)));
            } catch (IllegalArgumentException e) {
                reply.accept(Message.FileReply.failed(request, "a malformed request"));
            }
        });
    }

    @Override
    public void close() {
        workers.shutdownNow();
    }

    private Message.FileReply answer(Offer offer, Message.FileRequest request) throws IOException {
        List<Message.FileEntry> entries = List.of();
        byte[] data = new byte[0];
        switch (request.verb()) {
            case LIST -> entries = list(offer);
            case GET -> data = read(offer, request);
            case PUT -> write(offer, request);
            case FINISH -> finish(offer, request.data());
        }
        return new Message.FileReply(request.request(), entries, data, null);
    }

    private List<Message.FileEntry> list(Offer offer) throws IOException {
        List<Message.FileEntry> entries = files.list(offer.path);
        offer.names = entries.stream()
                .filter(entry -> !entry.folder())
                .map(Message.FileEntry::name)
                .collect(Collectors.toSet());
        return entries;
    }

    private byte[] read(Offer offer, Message.FileRequest request) throws IOException {
        if (offer.names.isEmpty()) {
            list(offer);
        }
        if (!offer.names.contains(request.name())) {
            throw new IOException("the source has no such file");
        }
        try (FileChannel channel = FileChannel.open(offer.path.resolve(request.name()))) {
            int most = Message.FileRequest.PIECE_BYTES;
            return Channels.newInputStream(channel.position(request.offset()))
                    .readNBytes(request.length() == 0 ? most : Math.min(most, request.length()));
        }
    }

    private static void write(Offer offer, Message.FileRequest request) throws IOException {
        byte[] piece = Base64.getDecoder().decode(request.data());
        Files.createDirectories(SafeFiles.folderOf(offer.path));
        try (FileChannel channel =
                SafeFiles.openPrivate(offer.draft, StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
            if (request.offset() > channel.size()
                    || request.offset() + piece.length > Message.FileRequest.MAX_FILE_BYTES) {
                throw new IOException("the transfer to " + offer.path + " has a gap, or is over the limit of 2 GiB");
            }
            SafeFiles.writeFully(channel.truncate(request.offset()).position(request.offset()), piece);
        }
    }

    private static void finish(Offer offer, String sha256) throws IOException {
        try {
            if (Files.isRegularFile(offer.path) && Digests.hex(offer.path).equals(sha256)) {
                return;
            }
            if (!Digests.hex(offer.draft).equals(sha256)) {
                throw new IOException("what arrived for " + offer.path + " does not match its checksum");
            }
            try (FileChannel channel = FileChannel.open(offer.draft, StandardOpenOption.WRITE)) {
                channel.force(true);
            }
            SafeFiles.replace(offer.draft, offer.path);
        } finally {
            Files.deleteIfExists(offer.draft);
        }
    }
}
