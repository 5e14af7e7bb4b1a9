package muster.agent.host;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import muster.protocol.Message;
import muster.protocol.Task;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LogBookTest {
    private static final Task STEP =
            Task.plain("setup/install", Task.Scope.OWN, Task.Action.command(List.of()), Map.of(), 1);

    @TempDir
    Path folder;

    private final FakeLink link = new FakeLink();

    @Test
    void nothingIsSentWhileTheLinkIsFullAndNothingIsLost() throws InterruptedException {
        LogBook book = new LogBook(folder);
        List<String> lines = IntStream.range(0, 5_000)
                .mapToObj(number -> "line \u00e9 " + number)
                .toList();
        book.append(STEP, lines);
        link.full = true;

        book.send(link, new Message.ReadLog(1, "", true));
        link.waitedForRoom.await();
        book.append(STEP, List.of("live"));
        assertThat(link.sent).isEmpty();

        link.full = false;
        Awaitility.await().until(() -> lines().contains("live"));
        assertThat(lines()).startsWith(lines.toArray(String[]::new)).hasSize(5_001);
        assertThat(link.sent(Message.LogPage.class))
                .allMatch(page -> page.lines().size() < 2_000);
        book.stop(link, 1);
    }

    @Test
    void readersAreLimitedAndOneThatIsStoppedMakesRoom() {
        LogBook book = new LogBook(folder);
        IntStream.range(0, 65).forEach(number -> book.send(link, new Message.ReadLog(number, "", true)));
        assertThat(lines()).singleElement().asString().contains("64 readers");

        IntStream.range(0, 64).forEach(number -> book.stop(link, number));
        book.append(STEP, List.of("after"));

        Awaitility.await().until(() -> {
            book.send(link, new Message.ReadLog(99, "", false));
            return lines().contains("after");
        });
        assertThat(link.sent(Message.LogPage.class))
                .filteredOn(page -> page.lines().contains("after"))
                .allMatch(page -> page.request() == 99);
    }

    @Test
    void whatAnOperatorsCommandPrintedIsNeitherKeptNorServed() throws IOException {
        Files.writeString(folder.resolve("old.log"), "exec 1234\nkept by a released agent\n");
        LogBook book = new LogBook(folder);
        book.append(Task.plain("exec 5678", Task.Scope.EXEC, STEP.action(), Map.of(), 1), List.of("private"));

        book.send(link, new Message.ReadLog(1, "", false));

        Awaitility.await().until(() -> link.sent(Message.LogPage.class).stream().anyMatch(Message.LogPage::last));
        assertThat(lines()).isEmpty();
        assertThat(folder.toFile().list()).containsExactly("old.log");
    }

    private List<String> lines() {
        return link.sent(Message.LogPage.class).stream()
                .flatMap(page -> page.lines().stream())
                .toList();
    }
}
