package muster.coordinator;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import muster.protocol.util.ErrorLines;
import muster.protocol.util.Threads;

/** The end of what another program says of its troubles. It is read as it comes, so that the program never waits to say more. */
public final class ErrorOutput {
    private static final int KEPT_CHARACTERS = 8_192;

    private final StringBuilder kept = new StringBuilder();
    private final List<CompletableFuture<Void>> readers = new ArrayList<>();

    public ErrorOutput follow(Process process) {
        readers.add(CompletableFuture.runAsync(
                () -> process.errorReader(UTF_8).lines().forEach(this::add), work -> Threads.start("errors", work)));
        return this;
    }

    public synchronized void add(String line) {
        kept.append(line).append('\n');
        kept.delete(0, Math.max(0, kept.length() - KEPT_CHARACTERS));
    }

    /** A process that it left behind may keep the stream open. */
    public String text() {
        CompletableFuture.allOf(readers.toArray(CompletableFuture<?>[]::new))
                .exceptionally(closed -> null)
                .completeOnTimeout(null, 5, TimeUnit.SECONDS)
                .join();
        synchronized (this) {
            return kept.toString();
        }
    }

    /** Empty if it said nothing. It ends with no full stop. */
    public String excerpt() {
        return ErrorLines.excerpt(text().lines().toList()).replaceFirst("\\.$", "");
    }
}
