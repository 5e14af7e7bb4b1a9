package muster.steps;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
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
import muster.protocol.tls.CertificateFiles;
import muster.protocol.util.Backoff;
import muster.protocol.util.Durations;
import muster.protocol.util.HomePath;
import muster.protocol.util.Json;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;

/** One round of one step: the check, the action, and again until it passes or its time is up. */
final class Attempts {

    /** The exit code by which {@code muster-service keep} says that all was as it should be. */
    private static final int SERVICE_UNCHANGED = 99;

    private static final ExecutorService DISK_WORK = Executors.newCachedThreadPool(Threads.factory("file-step"));

    /** Work that a hung disk can block for good. */
    private interface DiskWork<T> {
        T run() throws IOException;
    }

    /** How one process or action ended. */
    private record Ending(Status status, int code, String detail, Map<String, String> outputs, boolean unchanged) {
        Ending(Status status, int code, String detail, Map<String, String> outputs) {
            this(status, code, detail, outputs, false);
        }

        static Ending changing(boolean anything) {
            return new Ending(Status.DONE, 0, "", Map.of(), !anything);
        }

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
    private final boolean onNode;
    private final Tail tail = new Tail();
    private List<String> warnings = List.of();

    Attempts(StepRunner.Order order, StepRunner.Observer observer, Path work, StepRunner.Site site, Masker masker) {
        this.order = order;
        this.task = order.task();
        this.observer = observer;
        this.work = work;
        this.folder = site.folder();
        this.paths = site.paths();
        this.onNode = site.onNode();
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
            tail.beginAttempt();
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
                    return new Ending(Status.DONE, 0, "skipped: its `unless` check passed", check.outputs(), true);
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
                case SERVICE -> {
                    Ending kept =
                            process("action", Task.Action.command(task.action().argv()));
                    yield kept.code() == SERVICE_UNCHANGED ? Ending.changing(false) : kept;
                }
                case CERTIFICATE -> {
                    CertificateAction action =
                            new CertificateAction(task.action(), folder, paths, order.transport(), attemptMillis());
                    CertificateAction.Written written = inTime(action::run);
                    log(List.of(clean(written.story())));
                    yield new Ending(Status.DONE, 0, "", Map.of(CertificateFiles.STAMP, written.stamp()));
                }
                case WRITE, RECEIVE, SEND -> {
                    FileAction action =
                            new FileAction(task.action(), folder, paths, order.transport(), attemptMillis());
                    log(List.of(clean(inTime(action::run))));
                    warnings = action.warnings().stream().map(this::clean).toList();
                    yield Ending.changing(action.hasWritten());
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
        String user = context.user();
        Surroundings around = new Surroundings(
                onNode, user == null ? null : inTime(() -> Account.required(user, "its `user`")), LoginFiles.SYSTEM);
        String dir = context.dir();
        if (dir == null) {
            return process(name, action, context, around);
        }
        String way = HomePath.of(dir).isPresent()
                ? inTime(() -> UserPaths.resolve(folder, dir, requireNonNullElse(user, "")))
                        .toString()
                : dir;
        try (Held entered = around.otherUser().isPresent() ? null : enter(way)) {
            String held = entered != null && entered.isPinned()
                    ? entered.pathForChild().toString()
                    : way;
            return process(name, action, new Task.Context(context.env(), context.stdin(), held, user), around);
        }
    }

    private Held enter(String dir) throws IOException {
        try {
            return inTime(() -> paths.folder(folder.resolve(dir), false));
        } catch (IOException e) {
            throw new IOException("its `dir` cannot be entered: " + SafeFiles.describe(e), e);
        }
    }

    private Ending process(String name, Task.Action action, Task.Context context, Surroundings around)
            throws IOException {
        String recipe = context.env().get(RecipeShelf.FOLDER);
        Path shared = (action.kind() != Task.Kind.ARGV || recipe != null)
                        && around.otherUser().isPresent()
                ? Files.createTempDirectory(Scratch.withRoom(Path.of(System.getProperty("java.io.tmpdir"))), "muster-")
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
            }
            Task.Context given = context;
            if (shared != null) {
                Files.setPosixFilePermissions(shared, PosixFilePermissions.fromString("rwx--x--x"));
                // The agent's own copy is closed to other users.
                if (recipe != null) {
                    RecipeShelf.write(RecipeShelf.read(Path.of(recipe)), shared.resolve("recipe"));
                    given = context.with(
                            RecipeShelf.FOLDER, shared.resolve("recipe").toString());
                }
            }
            boolean captures = !task.capture().names().isEmpty();
            Launcher launcher = new Launcher(
                    argv,
                    given,
                    around,
                    script,
                    captures,
                    work.resolve(name).toAbsolutePath(),
                    UUID.randomUUID().toString());
            // A check's chatter would bury the step's own, so it is dropped.
            LineSink lines = name.equals("check")
                    ? new LineSink(masker, ignored -> {}, ignored -> {})
                    : new LineSink(masker, this::log, tail::rewind);
            return captures ? capturing(launcher, lines) : streaming(launcher, lines);
        } finally {
            if (shared != null) {
                SafeFiles.deleteTree(shared);
            }
        }
    }

    private Ending streaming(Launcher launcher, LineSink lines) throws IOException {
        Ending ending = start(launcher, lines, lines);
        lines.flush();
        return ending;
    }

    /** A secret is not known until stdout ends, so stderr is held back until it can be masked. */
    private Ending capturing(Launcher launcher, LineSink lines) throws IOException {
        BoundedSink stdout = new BoundedSink(task.isProbe() ? Task.MAX_ANSWER_BYTES : Task.MAX_OUTPUT_BYTES);
        BoundedSink stderr = new BoundedSink(1 << 20);
        boolean secret = task.capture().secret();
        Ending ending = start(launcher, stdout, secret ? stderr : lines);
        try {
            if (task.isProbe() && (ending.code() == 0 || ending.code() == Task.FOREIGN)) {
                ending = new Ending(Status.DONE, ending.code(), "", Outputs.ofProbe(task.capture(), stdout));
            } else if (ending.status() == Status.DONE) {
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

    private Ending start(Launcher launcher, Shell.Sink stdout, Shell.Sink stderr) throws IOException {
        long limit = attemptMillis();
        SystemLimits limits = new SystemLimits();
        Shell.Exit exit = Shell.run(launcher, folder, stdout, stderr, limit, order.cancellation());
        // Thrown, since an `unless` that never started has given no answer.
        Optional<String> unstarted = SystemLimits.ofStart(launcher, exit.code());
        if (unstarted.isPresent()) {
            throw new IOException(unstarted.get());
        }
        if (exit.code() == 0) {
            return Ending.done("");
        }
        String detail = exit.code() > 0
                ? RepeatPolicy.describe(exit.code()) + limits.ofEnd(exit.code())
                : exit.timedOut()
                        ? "it timed out after " + Durations.format(limit)
                                + (limit == task.timeoutMillis() ? ", its `timeout`" : "")
                        : "it was killed";
        return new Ending(RepeatPolicy.statusOf(exit.code(), task.repeatable()), exit.code(), detail, Map.of());
    }

    private String clean(String text) {
        return Text.printable(masker.mask(text));
    }

    private StepResult result(Ending ending, int attempt) {
        List<String> last = ending.status() == Status.DONE ? warnings : tail.lines();
        return StepResult.started(task)
                .attempted(attempt, ending.code(), ending.outputs(), last)
                .with(ending.status(), clean(ending.detail()))
                // What an attempt finds done may be the work of one before it.
                .changingNothing(ending.unchanged() && attempt == 1 && !order.cutOff());
    }

    private void log(List<String> lines) {
        tail.add(lines);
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
