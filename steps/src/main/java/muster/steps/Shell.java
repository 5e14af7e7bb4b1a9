package muster.steps;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.Stream;
import muster.protocol.util.Threads;

/** Starts one process in a session of its own, and waits for it. */
final class Shell {
    /** Receives a stream's bytes as they come. */
    interface Sink {
        void write(byte[] bytes, int length);
    }

    /**
     * @param code -1 if the process was killed before it could report one
     */
    record Exit(int code, boolean timedOut) {}

    private static final List<String> COMMAND = command();
    private static final ExecutorService READERS = Executors.newCachedThreadPool(Threads.factory("step-output"));

    private Shell() {}

    static Exit run(
            Launcher launcher, Path folder, Sink stdout, Sink stderr, long timeoutMillis, Cancellation cancellation)
            throws IOException {
        byte[] text = launcher.text();
        ProcessBuilder builder =
                new ProcessBuilder(COMMAND).directory(folder.toFile()).redirectErrorStream(!launcher.split());
        launcher.surroundings().prepare(builder.environment());
        Files.deleteIfExists(launcher.status());
        Process process = builder.start();
        byte[] marker = ("\0" + launcher.marker()).getBytes(UTF_8);
        CompletableFuture<Integer> code =
                CompletableFuture.supplyAsync(() -> pump(process.getInputStream(), marker, stdout), READERS);
        CompletableFuture<?> ended = launcher.split()
                ? CompletableFuture.allOf(
                        code, CompletableFuture.runAsync(() -> pump(process.getErrorStream(), marker, stderr), READERS))
                : code;
        try {
            try (OutputStream in = process.getOutputStream()) {
                Files.writeString(pidFile(launcher.status()), describe(process.toHandle()));
                in.write(text);
            }
            return cancellation.await(ended, timeoutMillis) ? new Exit(code.join(), false) : new Exit(-1, true);
        } finally {
            if (!ended.isDone()) {
                killTree(process.toHandle());
                new Cancellation().await(ended, 500);
            }
        }
    }

    /** Waits for a process that an earlier agent left running, and returns its exit status if it left one. */
    static OptionalInt awaitLeftover(Path status, long timeoutMillis, Cancellation cancellation) throws IOException {
        if (!Files.exists(pidFile(status))) {
            return OptionalInt.empty();
        }
        String noted = Files.readString(pidFile(status));
        Optional<ProcessHandle> leftover = noted.matches("\\d{1,9} .*")
                ? ProcessHandle.of(Long.parseLong(noted.substring(0, noted.indexOf(' '))))
                        .filter(found -> describe(found).equals(noted))
                : Optional.empty();
        // It is not this process's child, so there is nothing to block on.
        for (long waited = 0; leftover.filter(Shell::isRunning).isPresent() && !hasCode(status); waited += 100) {
            if (waited >= timeoutMillis) {
                killTree(leftover.get());
                return OptionalInt.empty();
            }
            cancellation.pause(100);
        }
        return hasCode(status)
                ? OptionalInt.of(Integer.parseInt(Files.readString(status).strip()))
                : OptionalInt.empty();
    }

    /** A zombie counts as alive but has no command. */
    private static boolean isRunning(ProcessHandle process) {
        return process.isAlive() && process.info().command().isPresent();
    }

    private static boolean hasCode(Path status) throws IOException {
        return Files.exists(status) && Files.readString(status).matches("\\d{1,3}\n");
    }

    private static Path pidFile(Path status) {
        return status.resolveSibling(status.getFileName() + ".pid");
    }

    /** With the start time, since ids are reused. */
    private static String describe(ProcessHandle process) {
        return process.pid() + " " + process.info().startInstant().orElse(Instant.EPOCH);
    }

    /** A signal that the agent was started to ignore, as by nohup, would be ignored by all that a step starts. */
    private static List<String> command() {
        List<String> command = new ArrayList<>();
        List<String> reset = List.of("/usr/bin/env", "--default-signal");
        if (succeeds(
                Stream.concat(reset.stream(), Stream.of("/bin/sh", "-c", ":")).toList())) {
            command.addAll(reset);
        }
        Stream.of("/usr/bin/setsid", "/bin/setsid")
                .filter(path -> Files.isExecutable(Path.of(path)))
                .findFirst()
                .ifPresent(command::add);
        command.addAll(List.of("/bin/sh", "-s"));
        return command;
    }

    private static boolean succeeds(List<String> command) {
        try {
            return new ProcessBuilder(command)
                            .redirectError(ProcessBuilder.Redirect.DISCARD)
                            .start()
                            .onExit()
                            .join()
                            .exitValue()
                    == 0;
        } catch (IOException e) {
            return false;
        }
    }

    /** Copies up to the marker, and returns the status behind it. */
    private static int pump(InputStream stream, byte[] marker, Sink sink) {
        byte[] buffer = new byte[16 << 10];
        byte[] passed = new byte[buffer.length + marker.length];
        StringBuilder status = new StringBuilder();
        int matched = 0;
        try (stream) {
            for (int read = stream.read(buffer); read >= 0; read = stream.read(buffer)) {
                int length = 0;
                for (int at = 0; at < read && status.length() < 3; at++) {
                    if (matched == marker.length) {
                        status.append((char) buffer[at]);
                        continue;
                    }
                    // Only the marker's first byte is NUL, so after a mismatch a match can start here at the earliest.
                    if (buffer[at] != marker[matched]) {
                        System.arraycopy(marker, 0, passed, length, matched);
                        length += matched;
                        matched = 0;
                    }
                    if (buffer[at] == marker[matched]) {
                        matched++;
                    } else {
                        passed[length++] = buffer[at];
                    }
                }
                sink.write(passed, length);
                if (status.length() == 3) {
                    return Integer.parseInt(status.toString());
                }
            }
            return -1;
        } catch (IOException e) {
            return -1;
        }
    }

    /** The process group catches orphans; the descendants catch children that started a session of their own. */
    private static void killTree(ProcessHandle root) throws IOException {
        List<ProcessHandle> tree =
                Stream.concat(root.descendants(), Stream.of(root)).toList();
        tree.forEach(ProcessHandle::destroy);
        for (int waited = 0; waited < 1_000 && tree.stream().anyMatch(Shell::isRunning); waited += 20) {
            Threads.sleep(20);
        }
        tree.forEach(ProcessHandle::destroyForcibly);
        new ProcessBuilder("/bin/sh", "-c", "kill -s KILL -- -" + root.pid())
                .redirectError(ProcessBuilder.Redirect.DISCARD)
                .start()
                .onExit()
                .join();
    }
}
