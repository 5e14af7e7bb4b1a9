package muster.coordinator.runtime.request;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import muster.coordinator.boot.NodeScripts;
import muster.coordinator.runtime.Coordinator;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.Task;
import muster.protocol.link.Link;
import muster.protocol.util.Text;

/** Has agents run tasks that are not the engine's, and waits for each. None is journaled. */
final class Errands implements Coordinator.Tap {
    private static final String SAID = "said";
    private static final long GRACE_MILLIS = 30_000;

    private record Errand(long session, String id, CompletableFuture<StepResult> result) {}

    private final Coordinator coordinator;
    private final List<Errand> underway = new CopyOnWriteArrayList<>();

    Errands(Coordinator coordinator) {
        this.coordinator = coordinator;
    }

    /** What one of the {@link NodeScripts} says. Throws if it says that it failed, or the link breaks. */
    Map<NodeScripts.Word.Kind, String> script(long session, String script, Duration limit) throws IOException {
        // An agent gives no output of a step that fails or prints nothing.
        Task task = task(
                Task.Action.script("(\n" + script + ")\necho end\n", List.of("sh")),
                new Task.Capture(List.of(SAID), false, false, false),
                limit);
        Map<NodeScripts.Word.Kind, String> words = new EnumMap<>(NodeScripts.Word.Kind.class);
        run(session, task)
                .outputs()
                .getOrDefault(SAID, "")
                .lines()
                .flatMap(line -> NodeScripts.Word.parse(line).stream())
                .forEach(word -> words.put(word.kind(), word.text()));
        if (words.containsKey(NodeScripts.Word.Kind.FAILED)) {
            throw new IOException(words.get(NodeScripts.Word.Kind.FAILED));
        }
        return words;
    }

    void send(long session, Path file, String to, Duration limit) throws IOException {
        Task task = task(new Task.Action(Task.Kind.RECEIVE, "", List.of(), to, 0600, null), Task.Capture.NONE, limit);
        coordinator.offer(session, task, file);
        run(session, task);
    }

    @Override
    public void accept(long session, Link link, Message message) {
        if (message instanceof Message.Result reported && reported.result().status() != StepResult.Status.RUNNING) {
            underway.stream()
                    .filter(errand -> errand.session() == session
                            && errand.id().equals(reported.result().id()))
                    .forEach(errand -> errand.result().complete(reported.result()));
        }
    }

    @Override
    public void closed(long session) {
        underway.stream()
                .filter(errand -> errand.session() == session)
                .forEach(errand -> errand.result().cancel(false));
    }

    private StepResult run(long session, Task task) throws IOException {
        Errand errand = new Errand(session, task.id(), coordinator.track(new CompletableFuture<>()));
        underway.add(errand);
        try {
            if (!coordinator.send(session, new Message.Run(task))) {
                throw new IOException("the link broke");
            }
            StepResult result = errand.result().get(task.timeoutMillis() + GRACE_MILLIS, TimeUnit.MILLISECONDS);
            if (result.status() != StepResult.Status.DONE) {
                throw new IOException(Text.shorten(coordinator.mask(result.detail()), 500));
            }
            return result;
        } catch (CancellationException | ExecutionException | InterruptedException e) {
            throw new IOException("the link broke", e);
        } catch (TimeoutException e) {
            throw new IOException("its agent did not answer", e);
        } finally {
            errand.result().cancel(false);
            underway.remove(errand);
        }
    }

    private static Task task(Task.Action action, Task.Capture capture, Duration limit) {
        String id = Task.EXEC_LABEL + "upgrade-" + UUID.randomUUID().toString().substring(0, 8);
        return new Task(
                id,
                1,
                "",
                "",
                id,
                Task.Scope.EXEC,
                action,
                new Task.Context(Map.of(), null, null, null),
                null,
                capture,
                0,
                limit.toMillis(),
                List.of());
    }
}
