package muster.e2e.lab;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;

/** Processes that a step started, which a test cannot wait for as it does for its children. */
public final class Daemons {
    private Daemons() {}

    /** Returns once its ports and files are free. */
    public static void kill(long pid) {
        ProcessHandle.of(pid).ifPresent(daemon -> {
            daemon.destroyForcibly();
            Wait.until("process " + pid + " to end", () -> hasEnded(Path.of("/proc/" + pid)));
        });
    }

    public static void signal(long pid, String name) {
        Run.of("sh", "-c", "kill -s " + name + " " + pid).ok();
    }

    /** Nobody may reap it. And its first thread can be a zombie while another, held up by the disk, has the sockets. */
    private static boolean hasEnded(Path process) {
        try (Stream<Path> threads = Files.list(process.resolve("task"))) {
            return threads.count() <= 1
                    && Files.readString(process.resolve("status")).contains("State:\tZ");
        } catch (IOException | UncheckedIOException e) {
            return !Files.exists(process);
        }
    }
}
