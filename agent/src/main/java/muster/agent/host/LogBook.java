package muster.agent.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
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
import muster.protocol.util.Threads;

/** The masked logs of a node's latest steps, on disk: the last 1 MiB of each. */
final class LogBook {
    static final int KEPT_BYTES = 1 << 20;

    private static final int KEPT_STEPS = 100;
    private static final int MOST_READERS = 64;

    private final Path folder;
    private final List<LogReader> readers = new ArrayList<>();

    LogBook(Path folder) {
        this.folder = folder;
    }

    /** A file's first line is its step's label. What an operator's command prints is for that operator alone. */
    synchronized void append(Task task, List<String> lines) {
        if (task.scope() == Task.Scope.EXEC) {
            return;
        }
        readers.forEach(reader -> reader.offer(task.label(), lines));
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
                // By a rename, since a reader may have it open.
                Path draft = Files.write(folder.resolve("draft"), read(file));
                Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
            }
            Files.write(file, (String.join("\n", lines) + "\n").getBytes(UTF_8), StandardOpenOption.APPEND);
        } catch (IOException ignored) {
            // A full disk must not fail the step; the journal will report it.
        }
    }

    /** Returns at once. A request takes the place of an earlier one with its number. */
    synchronized void send(Link link, Message.ReadLog request) {
        stop(link, request.request());
        List<LogReader.Stored> stored = new ArrayList<>();
        try {
            if (readers.size() >= MOST_READERS) {
                throw new IOException("this node has " + MOST_READERS + " readers of its logs; try again shortly");
            }
            for (Path file : Files.isDirectory(folder) ? oldestFirst() : List.<Path>of()) {
                stored.add(new LogReader.Stored(file, Files.size(file)));
            }
        } catch (IOException e) {
            link.send(new Message.LogPage(request.request(), "agent", List.of(SafeFiles.describe(e)), true));
            return;
        }
        LogReader reader = new LogReader(link, request, stored);
        readers.add(reader);
        Threads.start("log-reader", () -> {
            try {
                reader.run();
            } finally {
                remove(reader);
            }
        });
    }

    synchronized void stop(Link link, long request) {
        readers.stream().filter(reader -> reader.answers(link, request)).forEach(LogReader::stop);
    }

    private synchronized void remove(LogReader reader) {
        readers.remove(reader);
    }

    private List<Path> oldestFirst() throws IOException {
        try (Stream<Path> files = Files.list(folder)) {
            return files.filter(file -> file.toString().endsWith(".log"))
                    .sorted(Comparator.comparingLong(file -> file.toFile().lastModified()))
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
