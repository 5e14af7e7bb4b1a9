package muster.agent.member;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import muster.agent.host.FakeLink;
import muster.agent.host.LocalHost;
import muster.agent.host.MaskBook;
import muster.agent.journal.Journal;
import muster.agent.journal.JournalFile;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.StepResult.Status;
import muster.protocol.Task;
import muster.steps.Masker;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Step a is running, and b and c were sent ahead. */
class ExecutorTest {
    @TempDir
    Path state;

    private final Map<String, Host.StepListener> started = new LinkedHashMap<>();
    private final FakeLink link = new FakeLink();
    private Links links;
    private Executor executor;
    private long uptime;

    @BeforeEach
    void orderThreeSteps() throws IOException {
        Masker masker = new Masker();
        Host host = new LocalHost(state, masker, new MaskBook(state.resolve("masks"), masker), line -> {}) {
            @Override
            public long uptime() {
                return uptime;
            }

            @Override
            public void run(Task task, boolean cutOff, StepListener listener) {
                assertThat(started.put(task.id(), listener)).isNull();
            }
        };
        links = new Links(host);
        links.giveCommand(link);
        executor = new Executor(this, Journal.read(JournalFile.at(state.resolve("journal"))), host, links);
        obey(new Message.Run(
                task("a"), Stream.of("b", "c").map(ExecutorTest::task).toList()));
    }

    @Test
    void eachRunsOnceAfterTheLastWhenTheCoordinatorAsksForItToo() {
        assertThat(started).containsOnlyKeys("a");
        end("a", Status.DONE);
        obey(new Message.Run(task("b")));
        assertThat(started).containsOnlyKeys("a", "b");
        end("b", Status.DONE);
        end("c", Status.DONE);
        obey(new Message.Run(task("c")));

        assertThat(executor.ownSteps())
                .extracting(StepResult::status)
                .containsExactly(Status.DONE, Status.DONE, Status.DONE);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"failed", "cut off", "late", "unlinked", "displaced", "stopping", "other inputs", "other step"})
    void theRestAreDropped(String how) {
        end("a", Status.DONE);
        StepResult result = StepResult.started(task("b")).with(Status.DONE, "");
        switch (how) {
            case "failed" -> result = result.with(Status.FAILED, "");
            case "cut off" -> result = result.with(Status.UNKNOWN, "");
            case "late" -> uptime += Message.Run.AHEAD_MILLIS;
            case "unlinked" -> link.close();
            case "displaced" -> links.giveCommand(new FakeLink());
            case "stopping" -> executor.noteStopping();
            case "other step" -> obey(new Message.Run(task("d")));
            default ->
                obey(new Message.Run(
                        task("b")
                                .resuming(new StepResult(
                                        "b", 1, "", "new", "b", Status.RUNNING, 1, 0, "", Map.of(), false, List.of())),
                        List.of(task("c"))));
        }

        started.get("b").finished(result);

        assertThat(started).doesNotContainKey("c");
    }

    private void end(String id, Status status) {
        started.get(id).finished(StepResult.started(task(id)).with(status, ""));
    }

    private void obey(Message.Run order) {
        try {
            executor.run(link, order, this::obey);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static Task task(String id) {
        return Task.plain(id, Task.Scope.OWN, Task.Action.command(List.of(id)), Map.of(), 1);
    }
}
