package muster.steps;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Semaphore;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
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
import org.junit.jupiter.params.provider.ValueSource;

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

    @ParameterizedTest
    @ValueSource(
            strings = {"\\r%s%%", "%s%%\\r", "\\033[2K\\033[1G%s%%", "\\b\\b\\b\\b%3s%%", "\\033[2Alayer one\\n%s%%\\n"
            })
    void aRedrawnLineIsOneLine(String frame) {
        String room = frame.contains("2A") ? "echo; echo; " : "";
        StepResult result = run(
                Tasks.script(
                        "s",
                        "echo the disk is full; " + room + "for n in $(seq 100); do printf '" + frame
                                + "' $n; done; exit 1"),
                FileTransport.NONE);
        assertThat(result.tail())
                .startsWith("the disk is full")
                .endsWith("100%")
                .hasSizeLessThan(4);
    }

    @Test
    void anErrorOutlastsTheLinesThatFollowIt() {
        StepResult result = run(Tasks.script("s", "echo ERROR: no route; seq 200; exit 1"), FileTransport.NONE);
        assertThat(result.tail()).startsWith("ERROR: no route", "...", "186").endsWith("200");
    }

    @Test
    void aLimitOfTheSystemIsNamedWithItsCause() {
        Task task = Tasks.script("s", "true");
        Map<String, String> many =
                IntStream.range(0, 80).boxed().collect(Collectors.toMap(n -> "V" + n, n -> "x".repeat(100_000 + n)));
        assertThat(failureOf(
                        task.withContext(new Task.Context(Map.of("BUNDLE", "x".repeat(200_000)), null, null, null))))
                .contains("`env` variable BUNDLE", "128 KiB");
        assertThat(failureOf(task.withContext(new Task.Context(many, null, null, null))))
                .contains("2 MiB", "V79");
        assertThat(failureOf(task.withContext(new Task.Context(Map.of(), null, "gone", null))))
                .contains("`dir`", "gone");
        assertThat(failureOf(Tasks.script("s", "ulimit -f 1; head -c 9000 /dev/zero >large")))
                .contains("`ulimit -f`");
        assertThat(failureOf(Tasks.file(Task.Kind.WRITE, "x".repeat(300), 60_000)))
                .contains("`file`", "255 bytes");
    }

    private String failureOf(Task task) {
        StepResult result = run(task, FileTransport.NONE);
        assertThat(result.status()).isNotEqualTo(Status.DONE);
        return result.detail();
    }
}
