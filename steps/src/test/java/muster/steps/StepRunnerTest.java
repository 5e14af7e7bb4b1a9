package muster.steps;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Semaphore;
import java.util.stream.Stream;
import muster.protocol.Message;
import muster.protocol.StepResult;
import muster.protocol.StepResult.Status;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Real processes and files, with no coordinator. */
class StepRunnerTest {
    @TempDir
    Path folder;

    private final List<String> printed = new CopyOnWriteArrayList<>();

    @ParameterizedTest
    @CsvSource({
        "true, DONE",
        "exit 1, FAILED",
        "exit 255, FAILED",
        "kill -9 $$, UNKNOWN",
        "kill -15 $$, UNKNOWN",
        "sh -c \"kill -9 \\$\\$\"; true, UNKNOWN"
    })
    void aDeathByASignalIsNotAFailure(String script, Status status) {
        assertThat(run(Tasks.script("s", script), FileTransport.NONE).status()).isEqualTo(status);
    }

    @Test
    void aFaultInTheStepsOwnThreadStillGivesAResult() {
        StepResult result = run(Tasks.file(Task.Kind.RECEIVE, "file", 60_000), (verb, name, offset, length, data) -> {
            throw new IllegalStateException("broken");
        });
        assertThat(result.status()).isEqualTo(Status.FAILED);
        assertThat(result.detail()).contains("internal error", "broken");
    }

    /** The transport stands in for a system call that no deadline reaches, as on a hung disk. */
    @Test
    void aFileStepThatHangsEndsAtItsTimeoutAndChangesNothingLater() {
        Semaphore hung = new Semaphore(0);
        Message.FileEntry empty = new Message.FileEntry("", false, false, 0, Digests.hex(new byte[0]));
        List<Thread> stuck = new CopyOnWriteArrayList<>();

        StepResult result =
                run(Tasks.file(Task.Kind.RECEIVE, "file", 200), (verb, name, offset, length, data) -> millis -> {
                    stuck.add(Thread.currentThread());
                    hung.acquireUninterruptibly();
                    return new Message.FileReply(0, List.of(empty), new byte[0], null);
                });

        assertThat(result.detail()).contains("timed out");
        hung.release();
        Awaitility.await()
                .until(() -> stuck.stream()
                        .allMatch(thread -> Stream.of(thread.getStackTrace())
                                .noneMatch(frame -> frame.getClassName().equals(FileAction.class.getName()))));
        assertThat(folder.resolve("file")).doesNotExist();
    }

    @Test
    void aStepOfAnotherUserGetsItsValuesByteForByte() {
        Assumptions.assumeTrue(Tasks.ROOT);
        String value = "it's \"$(id)\" `id` \\n %s";
        Task task = Tasks.script("s", "id -un; printf '%s\\n' \"$V\"; cat; pwd")
                .withContext(new Task.Context(Map.of("V", value), value + "\n", "/usr", "nobody"));

        assertThat(run(task, FileTransport.NONE).status()).isEqualTo(Status.DONE);
        assertThat(printed).containsExactly("nobody", value, value, "/usr");
    }

    private StepResult run(Task task, FileTransport transport) {
        return new StepRunner(folder.resolve("work"), folder, SafePaths.trustingRoot(), new Masker())
                .run(
                        new StepRunner.Order(task, false, Long.MAX_VALUE, transport, new Cancellation()),
                        new StepRunner.Observer() {
                            @Override
                            public void output(List<String> lines) {
                                printed.addAll(lines);
                            }

                            @Override
                            public void retrying(StepResult state) {}
                        });
    }
}
