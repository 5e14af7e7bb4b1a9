package muster.coordinator.runtime;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import muster.coordinator.model.Effect;
import muster.coordinator.model.Event;
import muster.coordinator.model.LocalPath;
import muster.coordinator.model.Lookup;
import muster.coordinator.plan.Plan;
import muster.protocol.Bundle;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.util.Durations;
import muster.protocol.util.ErrorLines;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Threads;
import muster.steps.Cancellation;
import muster.steps.FileTransport;
import muster.steps.Masker;
import muster.steps.RecipeShelf;
import muster.steps.StepRunner;
import muster.steps.UserPaths;
import org.jspecify.annotations.Nullable;

/** What runs beside the coordinator: {@code where: coordinator} steps, and the reading of secrets and paths. */
final class LocalWork implements AutoCloseable {
    private static final long SECRET_TIMEOUT_MILLIS = 120_000;
    private static final long PATH_TIMEOUT_MILLIS = 1_800_000;

    private final Path folder;
    private final ProjectFiles project;
    private final LocalFiles files;
    private final Masker masker;
    private final ExecutorService workers = Threads.pool("local", 16);
    private final Set<Cancellation> underway = ConcurrentHashMap.newKeySet();
    private final Path scratch = Path.of(System.getProperty("java.io.tmpdir"), "muster-" + UUID.randomUUID());

    private final RecipeShelf recipes = new RecipeShelf(scratch.resolve("recipes"));

    LocalWork(Path folder, ProjectFiles project, LocalFiles files, Masker masker) {
        this.project = project;
        this.folder = folder;
        this.files = files;
        this.masker = masker;
    }

    void run(
            Effect.RunLocal run, @Nullable Bundle recipe, Consumer<List<String>> output, Consumer<StepResult> results) {
        workers.execute(() -> {
            try {
                for (LocalPath path : run.paths()) {
                    if (path.steering() != LocalPath.Steering.PLAN) {
                        project.resolve(path, true);
                    }
                }
                if (recipe != null) {
                    recipes.keep(recipe, Set.of());
                }
                runHere(recipes.placing(run.task()), output, results).ifPresent(results);
            } catch (IOException e) {
                results.accept(StepResult.started(run.task()).with(StepResult.Status.FAILED, SafeFiles.describe(e)));
            }
        });
    }

    /** A pipe or a hung disk may never answer. Its thread is then left behind. */
    @SuppressWarnings("FutureReturnValueIgnored")
    void look(Effect.Look look, Consumer<Event.Found> answer) {
        long limit = look.secret() == null ? PATH_TIMEOUT_MILLIS : SECRET_TIMEOUT_MILLIS + 5_000;
        CompletableFuture<Event.Found> found = new CompletableFuture<>();
        found.thenAccept(answer);
        workers.execute(() -> {
            found.completeOnTimeout(
                    new Event.Found(look.lookup(), "", "it gave no answer within " + Durations.format(limit)),
                    limit,
                    TimeUnit.MILLISECONDS);
            found.complete(look(look));
        });
    }

    Event.Found look(Effect.Look look) {
        try {
            Plan.Secret secret = look.secret();
            return new Event.Found(
                    look.lookup(),
                    secret == null ? read(look.lookup()) : read(look.lookup().name(), secret),
                    null);
        } catch (IOException e) {
            return new Event.Found(look.lookup(), "", UserPaths.describe(e));
        } catch (InvalidPathException e) {
            return new Event.Found(look.lookup(), "", e.getReason());
        } catch (RuntimeException e) {
            return new Event.Found(look.lookup(), "", "Muster met an internal error, which is a bug: " + e);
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

    private String read(Lookup lookup) throws IOException {
        Path path = UserPaths.resolve(folder, lookup.name());
        if (lookup.kind() == Lookup.Kind.PATH) {
            return files.digest(path);
        }
        return Files.notExists(Files.isDirectory(path) ? path.resolve(lookup.inside()) : path) ? "" : "present";
    }

    private String read(String name, Plan.Secret secret) throws IOException {
        String value =
                switch (secret.origin()) {
                    case ENV ->
                        Optional.ofNullable(System.getenv(secret.location()))
                                .orElseThrow(() -> new IOException(
                                        "the environment variable " + secret.location() + " is not set"));
                    case FILE -> SecretFiles.read(UserPaths.resolve(folder, secret.location()));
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
                                    + (result.tail().isEmpty() ? "" : ": " + ErrorLines.excerpt(result.tail())));
                        }
                        yield SecretFiles.withoutLineEnd(result.outputs().getOrDefault(name, ""));
                    }
                };
        if (value.isEmpty() || value.length() > Task.MAX_OUTPUT_BYTES) {
            throw new IOException(value.isEmpty() ? "it is empty" : "it is over the limit of 256 KiB");
        }
        return value;
    }

    private Optional<StepResult> runHere(Task task, Consumer<List<String>> output, Consumer<StepResult> retries) {
        Cancellation cancellation = new Cancellation();
        underway.add(cancellation);
        try {
            if (workers.isShutdown()) {
                return Optional.empty();
            }
            return Optional.of(StepRunner.besideCoordinator(scratch, folder, project.paths(), masker)
                    .run(
                            new StepRunner.Order(task, false, Long.MAX_VALUE, FileTransport.NONE, cancellation),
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
