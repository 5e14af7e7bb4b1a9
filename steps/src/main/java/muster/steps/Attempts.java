package muster.steps;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import muster.protocol.RepeatPolicy;
import muster.protocol.StepResult;
import muster.protocol.StepResult.Status;
import muster.protocol.Task;
import muster.protocol.util.Backoff;
import muster.protocol.util.Durations;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;

/** One round of one step: the check, the action, and again until it passes or its time is up. */
final class Attempts {
    private static final int TAIL_LINES = 15;
    private static final ExecutorService DISK_WORK = Executors.newCachedThreadPool(Threads.factory("file-step"));

    /** Work that a hung disk can block for good. */
    private interface DiskWork<T> {
        T run() throws IOException;
    }

    /** How one process or action ended. */
    private record Ending(Status status, int code, String detail, Map<String, String> outputs) {
        static Ending done(String detail) {
            return new Ending(Status.DONE, 0, detail, Map.of());
        }

        static Ending failed(int code, String detail) {
            return new Ending(Status.FAILED, code, detail, Map.of());
        }
    }

    private final StepRunner.Order order;
    private final Task task;
    private final StepRunner.Observer observer;
    private final Path work;
    private final Path folder;
    private final SafePaths paths;
    private final Masker masker;
    private final long startedNanos = System.nanoTime();
    private final Deque<String> tail = new ArrayDeque<>();
    private boolean tailIsOld;

    Attempts(
            StepRunner.Order order,
            StepRunner.Observer observer,
            Path work,
            Path folder,
            SafePaths paths,
            Masker masker) {
        this.order = order;
        this.task = order.task();
        this.observer = observer;
        this.work = work;
        this.folder = folder;
        this.paths = paths;
        this.masker = masker;
    }

    StepResult run() {
        Optional<Ending> recovered = order.cutOff() ? recover() : Optional.empty();
        if (recovered.isPresent()) {
            return result(recovered.get(), 1);
        }
        Backoff backoff = new Backoff(200, 5_000);
        for (int attempt = 1; ; attempt++) {
            order.cancellation().pause(0);
            beginAttempt();
            Ending ending = attempt();
            long left = Math.min(task.retryMillis(), order.budgetMillis() - 100) - elapsedMillis();
            if (ending.status() == Status.DONE || left <= 0) {
                return result(ending, attempt);
            }
            StepResult failed = result(ending, attempt + 1);
            observer.retrying(failed.with(Status.RUNNING, failed.detail()));
            order.cancellation().pause(Math.min(left, backoff.nextMillis()));
        }
    }

    /** Empty if the step should simply be tried again. */
    private Optional<Ending> recover() {
        int code = -1;
        try {
            if (task.action().kind() == Task.Kind.REBOOT) {
                Path noted = work.resolve("boot");
                boolean rebooted =
                        Files.exists(noted) && !Files.readString(noted).equals(bootId());
                return rebooted ? Optional.of(Ending.done("")) : Optional.empty();
            }
            code = Shell.awaitLeftover(work.resolve("action"), task.timeoutMillis(), order.cancellation())
                    .orElse(-1);
        } catch (IOException e) {
            log(List.of(SafeFiles.describe(e)));
        }
        int left = code;
        return RepeatPolicy.afterRestart(task, left).map(status -> switch (status) {
            case DONE -> Ending.done("");
            case FAILED -> Ending.failed(left, RepeatPolicy.describe(left));
            default -> new Ending(status, -1, "it was cut off by a restart", Map.of());
        });
    }

    private Ending attempt() {
        try {
            SafeFiles.createPrivateFolder(work);
            if (task.unless() != null) {
                Ending check = process("check", Task.Action.script(task.unless(), List.of("sh", "-e")));
                if (check.status() == Status.DONE) {
                    return new Ending(Status.DONE, 0, "skipped: its `unless` check passed", check.outputs());
                }
                // A check that hung or died says nothing about whether the work is done.
                if (RepeatPolicy.ofUnless(check.code()) != RepeatPolicy.Answer.NO) {
                    return Ending.failed(
                            -1,
                            (check.code() == 0 ? "its `unless` check passed, but " : "in its `unless` check, ")
                                    + check.detail());
                }
            }
            return switch (task.action().kind()) {
                case SCRIPT, ARGV, STAY_IF -> process("action", task.action());
                case REBOOT -> reboot();
                case WRITE, RECEIVE, SEND -> {
                    FileAction action =
                            new FileAction(task.action(), folder, paths, order.transport(), attemptMillis());
                    log(List.of(Text.printable(masker.mask(inTime(action::run)))));
                    yield Ending.done("");
                }
            };
        } catch (IOException e) {
            return Ending.failed(-1, SafeFiles.describe(e));
        } catch (InvalidPathException e) {
            return Ending.failed(-1, "its path is not valid here: " + e.getReason());
        }
    }

    /** No system call can be interrupted here, so the work gets a thread that can be left behind. */
    private <T> T inTime(DiskWork<T> work) throws IOException {
        long limit = attemptMillis();
        CompletableFuture<T> result = new CompletableFuture<>();
        DISK_WORK.execute(() -> {
            try {
                result.complete(work.run());
            } catch (IOException | RuntimeException e) {
                result.completeExceptionally(e);
            }
        });
        try {
            if (!order.cancellation().await(result, limit)) {
                throw new IOException("it timed out after " + Durations.format(limit)
                        + "; raise the step's `timeout` if the link or the disk is slow");
            }
            return result.join();
        } catch (CompletionException e) {
            if (e.getCause() instanceof IOException cause) {
                throw cause;
            }
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        }
    }

    private Ending reboot() throws IOException {
        SafeFiles.write(work.resolve("boot"), bootId().getBytes(UTF_8));
        // The note must outlive this process, which the shutdown ends while it waits here.
        Ending asked = process("action", Task.Action.script("systemctl --no-block reboot || reboot", List.of("sh")));
        if (RepeatPolicy.statusOf(asked.code(), false) == Status.FAILED) {
            return asked;
        }
        order.cancellation().pause(attemptMillis());
        return Ending.failed(-1, "the machine did not restart");
    }

    /** Root enters a step's {@code dir} by no other user's link. A step of another user enters it by itself. */
    private Ending process(String name, Task.Action action) throws IOException {
        Task.Context context = task.context();
        String dir = context.dir();
        if (dir == null || !Set.of("root", "0").contains(requireNonNullElse(context.user(), "root"))) {
            return process(name, action, context);
        }
        try (Held entered = inTime(() -> paths.folder(folder.resolve(dir), false))) {
            String way = entered.isPinned() ? entered.pathForChild().toString() : dir;
            return process(name, action, new Task.Context(context.env(), context.stdin(), way, context.user()));
        }
    }

    private Ending process(String name, Task.Action action, Task.Context context) throws IOException {
        Path shared = action.kind() != Task.Kind.ARGV && task.context().user() != null
                ? Files.createTempDirectory("muster-")
                : null;
        try {
            List<String> argv = new ArrayList<>(action.argv());
            Path script = null;
            if (action.kind() != Task.Kind.ARGV) {
                script = requireNonNullElse(shared, work)
                        .resolve(name + ".script")
                        .toAbsolutePath();
                Files.write(script, Text.toBytes(action.text()));
                argv.add(script.toString());
            }
            if (shared != null && script != null) {
                Files.setPosixFilePermissions(script, PosixFilePermissions.fromString("r--------"));
                Files.setPosixFilePermissions(shared, PosixFilePermissions.fromString("rwx--x--x"));
            }
            boolean captures = !task.capture().names().isEmpty();
            Launcher launcher = new Launcher(
                    argv,
                    context,
                    script,
                    captures,
                    work.resolve(name).toAbsolutePath(),
                    UUID.randomUUID().toString());
            // A check's chatter would bury the step's own, so it is dropped.
            LineSink lines = new LineSink(masker, name.equals("check") ? ignored -> {} : this::log);
            return captures ? capturing(launcher, lines) : streaming(launcher, lines);
        } finally {
            if (shared != null) {
                SafeFiles.deleteTree(shared);
            }
        }
    }

    private Ending streaming(Launcher launcher, LineSink lines) throws IOException {
        long limit = attemptMillis();
        Shell.Exit exit = Shell.run(launcher, folder, lines, lines, limit, order.cancellation());
        lines.flush();
        return ending(exit, limit);
    }

    /** A secret is not known until stdout ends, so stderr is held back until it can be masked. */
    private Ending capturing(Launcher launcher, LineSink lines) throws IOException {
        BoundedSink stdout = new BoundedSink(Task.MAX_OUTPUT_BYTES);
        BoundedSink stderr = new BoundedSink(1 << 20);
        boolean secret = task.capture().secret();
        long limit = attemptMillis();
        Ending ending = ending(
                Shell.run(launcher, folder, stdout, secret ? stderr : lines, limit, order.cancellation()), limit);
        try {
            if (ending.status() == Status.DONE) {
                ending = new Ending(Status.DONE, 0, "", Outputs.of(task.capture(), stdout));
            }
        } catch (IOException e) {
            ending = Ending.failed(0, SafeFiles.describe(e));
        }
        if (secret) {
            ending.outputs().values().forEach(masker::add);
            if (ending.status() != Status.DONE && !stdout.overflowed()) {
                String printed = Text.fromBytes(stdout.bytes());
                Json.fields(printed).map(Map::values).orElse(List.of(printed)).forEach(masker::add);
            }
            byte[] held = stderr.bytes();
            lines.write(held, held.length);
        }
        if (stderr.overflowed()) {
            log(List.of("(stderr was cut at 1 MiB)"));
        } else {
            lines.flush();
        }
        return ending;
    }

    private Ending ending(Shell.Exit exit, long limit) {
        if (exit.code() == 0) {
            return Ending.done("");
        }
        String detail = exit.code() > 0
                ? RepeatPolicy.describe(exit.code())
                : exit.timedOut() ? "it timed out after " + Durations.format(limit) : "it was killed";
        return new Ending(RepeatPolicy.statusOf(exit.code(), task.repeatable()), exit.code(), detail, Map.of());
    }

    private synchronized StepResult result(Ending ending, int attempt) {
        List<String> last = ending.status() == Status.DONE ? List.of() : List.copyOf(tail);
        return StepResult.started(task)
                .attempted(attempt, ending.code(), ending.outputs(), last)
                .with(ending.status(), Text.printable(masker.mask(ending.detail())));
    }

    private synchronized void beginAttempt() {
        tailIsOld = true;
    }

    /** The tail is of the last attempt that printed anything, so that one error does not fill it many times over. */
    private void log(List<String> lines) {
        synchronized (this) {
            if (tailIsOld && !lines.isEmpty()) {
                tail.clear();
                tailIsOld = false;
            }
            for (String line : lines.subList(Math.max(0, lines.size() - TAIL_LINES), lines.size())) {
                tail.addLast(Text.shorten(line, 400));
                if (tail.size() > TAIL_LINES) {
                    tail.removeFirst();
                }
            }
        }
        observer.output(lines);
    }

    private long attemptMillis() {
        return Math.min(task.timeoutMillis(), order.budgetMillis() - elapsedMillis());
    }

    private long elapsedMillis() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startedNanos);
    }

    private static String bootId() throws IOException {
        return Files.readString(Path.of("/proc/sys/kernel/random/boot_id"));
    }
}
