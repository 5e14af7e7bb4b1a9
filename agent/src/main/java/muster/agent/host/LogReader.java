package muster.agent.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;

/** Answers one request for logs, a page at a time and no faster than its link takes them. */
final class LogReader implements Runnable {
    /** @param size how much of it was there when the request came; the rest is offered live */
    record Stored(Path file, long size) {}

    private static final int PAGE_BYTES = 16 << 10;
    private static final int LINE_OVERHEAD = 32;
    private static final int MOST_LIVE_BYTES = 256 << 10;

    private final Link link;
    private final Message.ReadLog request;
    private final List<Stored> stored;
    private final Deque<Message.LogPage> live = new ArrayDeque<>();
    private long liveBytes;
    private long dropped;
    private volatile boolean stopped;

    LogReader(Link link, Message.ReadLog request, List<Stored> stored) {
        this.link = link;
        this.request = request;
        this.stored = stored;
    }

    boolean answers(Link asker, long number) {
        return link.equals(asker) && request.request() == number;
    }

    synchronized void stop() {
        stopped = true;
        notifyAll();
    }

    synchronized void offer(String label, List<String> lines) {
        if (!request.follow() || !label.contains(request.step())) {
            return;
        }
        if (liveBytes > MOST_LIVE_BYTES) {
            dropped += lines.size();
        } else {
            liveBytes += lines.stream()
                    .mapToLong(line -> line.length() + LINE_OVERHEAD)
                    .sum();
            live.add(page(label, lines));
            notifyAll();
        }
    }

    @Override
    public void run() {
        for (Stored log : stored) {
            try {
                send(log);
            } catch (NoSuchFileException ignored) {
                // Newer steps have pushed it out.
            } catch (IOException e) {
                send(page("agent", List.of(SafeFiles.describe(e))));
            }
        }
        // An empty page marks the end of what was stored.
        send(new Message.LogPage(request.request(), "", List.of(), !request.follow()));
        while (request.follow() && isWanted()) {
            takeLive().forEach(this::send);
        }
    }

    private void send(Stored log) throws IOException {
        try (FileChannel file = FileChannel.open(log.file())) {
            InputStream in = Channels.newInputStream(file);
            String label =
                    new String(in.readNBytes(1_024), UTF_8).lines().findFirst().orElse("");
            // A log from 0.1.0 may hold what operators' commands printed.
            if (!label.contains(request.step()) || label.startsWith(Task.EXEC_LABEL)) {
                return;
            }
            long end = Math.min(log.size(), file.size());
            file.position(Math.max(0, end - LogBook.KEPT_BYTES));
            // The first line is the label, or the rest of a line that is not kept.
            for (int skipped = 1; isWanted() && file.position() < end; skipped = 0) {
                byte[] bytes = in.readNBytes((int) Math.min(PAGE_BYTES, end - file.position()));
                int whole = endOfLastLine(bytes);
                if (whole == 0) {
                    return;
                }
                file.position(file.position() - bytes.length + whole);
                send(page(
                        label,
                        new String(bytes, 0, whole, UTF_8).lines().skip(skipped).toList()));
            }
        }
    }

    private static int endOfLastLine(byte[] bytes) {
        int end = bytes.length;
        while (end > 0 && bytes[end - 1] != '\n') {
            end--;
        }
        return end == 0 ? bytes.length : end;
    }

    private synchronized List<Message.LogPage> takeLive() {
        try {
            while (live.isEmpty() && isWanted()) {
                // A link that closes wakes nobody.
                wait(5_000);
            }
        } catch (InterruptedException e) {
            stopped = true;
        }
        List<Message.LogPage> pages = new ArrayList<>(live);
        if (dropped > 0) {
            pages.add(page("agent", List.of("(" + Text.count(dropped, "line") + " not shown; see `muster logs`)")));
        }
        live.clear();
        liveBytes = 0;
        dropped = 0;
        return pages;
    }

    private void send(Message.LogPage page) {
        while (isWanted()) {
            if (link.awaitRoom(1_000)) {
                link.send(page);
                return;
            }
        }
    }

    private boolean isWanted() {
        return !stopped && link.isOpen();
    }

    private Message.LogPage page(String label, List<String> lines) {
        return new Message.LogPage(request.request(), label, lines, false);
    }
}
