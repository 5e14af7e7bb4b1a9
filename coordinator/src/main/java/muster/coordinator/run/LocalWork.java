package muster.coordinator.run;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import muster.agent.step.Cancellation;
import muster.agent.step.Courier;
import muster.agent.step.SafePaths;
import muster.agent.step.StepRunner;
import muster.coordinator.engine.Effect;
import muster.coordinator.engine.Event;
import muster.coordinator.plan.Plan;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.util.Masker;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;

/** What runs beside the coordinator: {@code where: coordinator} steps, and the reading of secrets and paths. */
final class LocalWork implements AutoCloseable {
    private static final long SECRET_TIMEOUT_MILLIS = 120_000;

    private final Path folder;
    private final LocalFiles files;
    private final Masker masker;
    private final ExecutorService workers = Threads.pool("local", 16);
    private final Set<Cancellation> underway = ConcurrentHashMap.newKeySet();
    private final Path scratch = Path.of(System.getProperty("java.io.tmpdir"), "muster-" + UUID.randomUUID());

    LocalWork(Path folder, LocalFiles files, Masker masker) {
        this.folder = folder;
        this.files = files;
        this.masker = masker;
    }

    void run(Task task, Consumer<List<String>> output, Consumer<StepResult> results) {
        workers.execute(() -> runHere(task, output, results).ifPresent(results));
    }

    void look(Effect.Look look, Consumer<Event.Found> answer) {
        workers.execute(() -> answer.accept(look(look)));
    }

    Event.Found look(Effect.Look look) {
        try {
            Plan.Secret secret = look.secret();
            return new Event.Found(
                    look.lookup(),
                    secret == null
                            ? files.digest(folder.resolve(look.lookup().name()))
                            : read(look.lookup().name(), secret),
                    null);
        } catch (IOException e) {
            return new Event.Found(look.lookup(), "", SafeFiles.describe(e));
        } catch (InvalidPathException e) {
            return new Event.Found(look.lookup(), "", e.getReason());
        }
    }

    @Override
    public void close() {
        workers.shutdown();
        underway.forEach(Cancellation::cancel);
        try {
            workers.awaitTermination(3, TimeUnit.SECONDS);
            SafeFiles.deleteTree(scratch);
        } catch (IOException ignored) {
            // Only scripts are left there.
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private String read(String name, Plan.Secret secret) throws IOException {
        String value =
                switch (secret.origin()) {
                    case ENV ->
                        Optional.ofNullable(System.getenv(secret.location()))
                                .orElseThrow(() -> new IOException(
                                        "the environment variable " + secret.location() + " is not set"));
                    case FILE -> {
                        try (InputStream in = Files.newInputStream(folder.resolve(secret.location()))) {
                            yield withoutLineEnd(Text.fromBytes(in.readNBytes(Task.MAX_OUTPUT_BYTES + 3)));
                        }
                    }
                    case COMMAND -> {
                        Task task = new Task(
                                "secret:" + name + UUID.randomUUID(),
                                1,
                                "",
                                "",
                                "secret " + name,
                                Task.Scope.EXEC,
                                Task.Action.script(secret.location(), List.of("sh", "-e")),
                                new Task.Context(Map.of(), null, null, null),
                                null,
                                new Task.Capture(List.of(name), false, true, true),
                                0,
                                SECRET_TIMEOUT_MILLIS,
                                List.of());
                        StepResult result = runHere(task, lines -> {}, state -> {})
                                .orElseThrow(() -> new IOException("its command was stopped"));
                        if (result.status() != StepResult.Status.DONE) {
                            throw new IOException("its command failed: " + result.detail()
                                    + (result.tail().isEmpty()
                                            ? ""
                                            : ": "
                                                    + result.tail()
                                                            .get(result.tail().size() - 1)));
                        }
                        yield withoutLineEnd(result.outputs().getOrDefault(name, ""));
                    }
                };
        if (value.isEmpty() || value.length() > Task.MAX_OUTPUT_BYTES) {
            throw new IOException(value.isEmpty() ? "it is empty" : "it is over the limit of 256 KiB");
        }
        return value;
    }

    /** A one-line secret loses the line end that an editor or {@code echo} added. A PEM file keeps its own. */
    private static String withoutLineEnd(String text) {
        String bare = text.replaceFirst("\r?\n\\z", "");
        return bare.contains("\n") ? text : bare.replaceFirst("^\\uFEFF", "");
    }

    private Optional<StepResult> runHere(Task task, Consumer<List<String>> output, Consumer<StepResult> retries) {
        Cancellation cancellation = new Cancellation();
        underway.add(cancellation);
        try {
            if (workers.isShutdown()) {
                return Optional.empty();
            }
            return Optional.of(new StepRunner(scratch, folder, SafePaths.trustingOwnerOf(folder), masker)
                    .run(
                            new StepRunner.Order(task, false, Long.MAX_VALUE, Courier.NONE, cancellation),
                            new StepRunner.Observer() {
                                @Override
                                public void output(List<String> lines) {
                                    output.accept(lines);
                                }

                                @Override
                                public void retrying(StepResult state) {
                                    retries.accept(state);
                                }
                            }));
        } catch (Cancellation.Cancelled e) {
            return Optional.empty();
        } finally {
            underway.remove(cancellation);
        }
    }
}
