package muster.coordinator.runtime;

import java.io.IOException;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.LocalPath;
import muster.coordinator.model.Lookup;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.Digests;
import muster.protocol.util.Pieces;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Threads;
import muster.steps.Checksum;
import muster.steps.Destination;
import muster.steps.UserPaths;
import org.jspecify.annotations.Nullable;

/** The coordinator's end of transfers. A node can reach only the one path of a step that it has been asked to run. */
final class FileServer implements AutoCloseable {
    private static final int REPLIES_AT_ONCE = 3;

    /** One step's end here. Where its path leads is settled when the node first asks. */
    private final class Offer {
        final LocalPath local;
        final Task.Kind kind;
        final String tag;
        final String subject;
        final Turns turns;
        volatile Set<String> names = Set.of();
        private @Nullable Path path;
        private CompletableFuture<?> last = CompletableFuture.completedFuture(true);

        Offer(LocalPath local, Task.Kind kind, String tag, String subject, Turns turns) {
            this.turns = turns;
            this.subject = subject;
            this.local = local;
            this.kind = kind;
            this.tag = tag;
        }

        /** @param again a new attempt has begun, and the disk may have changed since the last */
        synchronized Path path(boolean again) throws IOException {
            if (path == null || again) {
                path = null;
                path = project.resolve(local, kind == Task.Kind.SEND);
            }
            return path;
        }

        /** A step's requests are answered in their order, each in a turn that it must end. Only its link's thread calls this. */
        void enqueue(Runnable answer) {
            last = last.handle((done, error) -> true)
                    .thenCompose(unused -> turns.take())
                    .thenRunAsync(answer, workers);
        }

        /** Named for its step, so that a transfer goes on where it was after a reconnection. */
        Path draft() throws IOException {
            return path(false).resolveSibling(".muster-" + Digests.of(tag).substring(0, 12) + ".part");
        }
    }

    private record Arrival(String subject, String sha256) {}

    private final Map<Path, Arrival> arrivals = new ConcurrentHashMap<>();
    private final Consumer<String> warn;
    private final Consumer<Event> engine;
    private final ProjectFiles project;
    private final LocalFiles files;
    private final Map<Long, Map<String, Offer>> offers = new ConcurrentHashMap<>();
    private final Map<Long, Turns> turnsByLink = new ConcurrentHashMap<>();
    private final Map<Path, Object> finishing = new ConcurrentHashMap<>();
    private final ExecutorService workers = Threads.pool("files", 4);

    FileServer(ProjectFiles project, LocalFiles files, Consumer<String> warn, Consumer<Event> engine) {
        this.engine = engine;
        this.warn = warn;
        this.project = project;
        this.files = files;
    }

    void offer(Effect.Run run) {
        Task.Kind kind = run.task().action().kind();
        if (kind == Task.Kind.RECEIVE || kind == Task.Kind.SEND) {
            offers.computeIfAbsent(run.session(), session -> new ConcurrentHashMap<>())
                    .put(
                            run.task().id(),
                            new Offer(
                                    run.localPath(),
                                    kind,
                                    run.executor() + run.task().id(),
                                    run.subject(),
                                    turnsByLink.computeIfAbsent(run.session(), session -> new Turns(REPLIES_AT_ONCE))));
        }
    }

    void withdraw(long session, String step) {
        Optional.ofNullable(offers.get(session)).ifPresent(steps -> steps.remove(step));
    }

    void withdrawAll(long session) {
        offers.remove(session);
        turnsByLink.remove(session);
    }

    /** A piece is read only once the link has room for it, so a request that waits takes next to no memory. */
    void serve(long session, Link link, Message.FileRequest request) {
        Offer offer = offers.getOrDefault(session, Map.of()).get(request.step());
        boolean reads =
                request.verb() == Message.FileRequest.Verb.LIST || request.verb() == Message.FileRequest.Verb.GET;
        Runnable sent = link.hold(0).release();
        if (offer == null || reads != (offer.kind == Task.Kind.RECEIVE) || request.offset() < 0) {
            link.send(Message.FileReply.failed(request, "this step has no such file"), sent);
        } else {
            offer.enqueue(() -> {
                Message.FileReply reply = link.isOpen() ? reply(offer, request) : Message.FileReply.failed(request, "");
                link.send(reply, () -> {
                    Pieces.recycle(reply.piece());
                    sent.run();
                    offer.turns.end();
                });
            });
        }
    }

    private Message.FileReply reply(Offer offer, Message.FileRequest request) {
        try {
            return answer(offer, request);
        } catch (IOException e) {
            return Message.FileReply.failed(request, "on the coordinator, " + UserPaths.describe(e));
        } catch (RuntimeException e) {
            return Message.FileReply.failed(request, "a malformed request");
        }
    }

    private static int lengthOf(Message.FileRequest request) {
        int most = Message.FileRequest.PIECE_BYTES;
        return request.length() <= 0 ? most : Math.min(most, request.length());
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
            case FINISH -> {
                // After a reconnection it is asked for again, perhaps while the first is at work.
                synchronized (finishing.computeIfAbsent(offer.draft(), draft -> new Object())) {
                    finish(offer, request);
                }
            }
            case CERTIFY -> throw new IOException("this step has no certificate");
        }
        return new Message.FileReply(request.request(), entries, data, null);
    }

    private List<Message.FileEntry> list(Offer offer) throws IOException {
        List<Message.FileEntry> entries = files.list(offer.path(true));
        // Names and checksums are not for the node either, if they lie behind another user's link.
        for (Message.FileEntry entry : entries) {
            Path path = offer.path(false).resolve(entry.name());
            if (Files.isSymbolicLink(path)) {
                project.paths().resolve(path);
            }
        }
        String digest = LocalFiles.digestOf(entries);
        if (offer.local.digest() != null && !offer.local.digest().equals(digest)) {
            // The step's inputs change with this, so it runs again at once, and is recorded with what it then gets.
            engine.accept(new Event.Found(new Lookup(Lookup.Kind.PATH, offer.local.text()), digest, null));
            throw new IOException(offer.local.text() + " was edited while it was being rolled out");
        }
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
        Path file = request.name().isEmpty()
                ? offer.path(false)
                : project.paths().resolve(offer.path(false).resolve(request.name()));
        try (FileChannel channel = FileChannel.open(file, LinkOption.NOFOLLOW_LINKS)) {
            return Pieces.read(Channels.newInputStream(channel.position(request.offset())), lengthOf(request));
        }
    }

    private static void write(Offer offer, Message.FileRequest request) throws IOException {
        byte[] piece = request.piece();
        Path path = offer.path(request.offset() == 0);
        if (request.offset() == 0) {
            Files.createDirectories(SafeFiles.folderOf(path));
            // Its name can be foreseen, so what is there may be another user's.
            Files.deleteIfExists(offer.draft());
        }
        try (FileChannel channel = request.offset() == 0
                ? SafeFiles.openPrivate(offer.draft(), StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)
                : FileChannel.open(offer.draft(), StandardOpenOption.WRITE, LinkOption.NOFOLLOW_LINKS)) {
            if (request.offset() > channel.size()
                    || request.offset() + piece.length > Message.FileRequest.MAX_FILE_BYTES) {
                throw new IOException("the transfer to " + path + " has a gap, or is over the limit of 2 GiB");
            }
            SafeFiles.writeFully(channel.position(request.offset()), piece);
            Pieces.recycle(piece);
        } catch (FileSystemException e) {
            throw Destination.cannotWrite(path, e);
        }
    }

    private void finish(Offer offer, Message.FileRequest request) throws IOException {
        Path path = offer.path(false);
        Path draft = offer.draft();
        String sha256 = request.data();
        try {
            Arrival earlier = arrivals.put(path, new Arrival(offer.subject, sha256));
            if (earlier != null
                    && !earlier.subject().equals(offer.subject)
                    && !earlier.sha256().equals(sha256)) {
                warn.accept(offer.subject + " has fetched another " + path + " than " + earlier.subject()
                        + " did, and only the last stays; put ${node.name} in `to`");
            }
            if (Files.isRegularFile(path)
                    && Files.size(path) == request.offset()
                    && Checksum.of(path).equals(sha256)) {
                return;
            }
            Destination.ofFetch(project.paths(), warn)
                    .adopt(path, String.valueOf(draft.getFileName()), sha256, request.length() == 1);
        } finally {
            Files.deleteIfExists(draft);
        }
    }
}
