package muster.agent;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.Digests;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;

/** The masked logs of a node's latest steps, on disk: the last 1 MiB of each. */
final class LogBook {
    private static final int KEPT_BYTES = 1 << 20;
    private static final int KEPT_STEPS = 100;

    private record Follower(Link link, Message.ReadLog request) {}

    private final Path folder;
    private final List<Follower> followers = new ArrayList<>();

    LogBook(Path folder) {
        this.folder = folder;
    }

    /** A file's first line is its step's label. */
    synchronized void append(Task task, List<String> lines) {
        followers.removeIf(follower -> !follower.link().isOpen());
        for (Follower follower : followers) {
            if (task.label().contains(follower.request().step())
                    && follower.link().awaitRoom(0)) {
                follower.link().send(new Message.LogPage(follower.request().request(), task.label(), lines, false));
            }
        }
        Path file = folder.resolve(Digests.hex(task.id().getBytes(UTF_8)).substring(0, 24) + ".log");
        try {
            if (!Files.exists(file)) {
                SafeFiles.createPrivateFolder(folder);
                List<Path> old = oldestFirst();
                for (Path dropped : old.subList(0, Math.max(0, old.size() - KEPT_STEPS + 1))) {
                    Files.delete(dropped);
                }
                Files.writeString(file, Text.printable(task.label()) + "\n");
            } else if (Files.size(file) > 2 * KEPT_BYTES) {
                Files.write(file, read(file));
            }
            Files.write(file, (String.join("\n", lines) + "\n").getBytes(UTF_8), StandardOpenOption.APPEND);
        } catch (IOException ignored) {
            // A full disk must not fail the step; the journal will report it.
        }
    }

    synchronized void send(Link link, Message.ReadLog request) {
        try {
            for (Path file : Files.isDirectory(folder) ? oldestFirst() : List.<Path>of()) {
                List<String> lines = read(file);
                if (!lines.isEmpty() && lines.get(0).contains(request.step())) {
                    link.send(new Message.LogPage(
                            request.request(), lines.get(0), lines.subList(1, lines.size()), false));
                }
            }
        } catch (IOException e) {
            link.send(new Message.LogPage(request.request(), "agent", List.of(SafeFiles.describe(e)), false));
        }
        // An empty page marks the end of what was stored.
        link.send(new Message.LogPage(request.request(), "", List.of(), !request.follow()));
        followers.removeIf(follower -> follower.request().request() == request.request()
                && follower.link().equals(link));
        if (request.follow()) {
            followers.add(new Follower(link, request));
        }
    }

    private List<Path> oldestFirst() throws IOException {
        try (Stream<Path> files = Files.list(folder)) {
            return files.sorted(Comparator.comparingLong(file -> file.toFile().lastModified()))
                    .toList();
        }
    }

    private static List<String> read(Path file) throws IOException {
        byte[] bytes = Files.readAllBytes(file);
        int from = Math.max(0, bytes.length - KEPT_BYTES);
        List<String> lines = new ArrayList<>(
                new String(bytes, from, bytes.length - from, UTF_8).lines().toList());
        if (from > 0) {
            lines.set(0, new String(bytes, 0, 1_024, UTF_8).lines().findFirst().orElse(""));
        }
        return lines;
    }
}
