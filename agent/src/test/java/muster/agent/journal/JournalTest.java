package muster.agent.journal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import muster.protocol.StepResult;
import muster.protocol.Task;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class JournalTest {
    private static final Change.Born BORN = new Change.Born("c", "pin", "key", List.of(), null);

    @TempDir
    Path folder;

    private Path file() {
        return folder.resolve("journal");
    }

    private Journal open() throws IOException {
        return Journal.read(JournalFile.at(file()));
    }

    private Journal withTerms(int count) throws IOException {
        Journal journal = open();
        journal.restart(BORN);
        for (int term = 1; term <= count; term++) {
            journal.record(new Change.Obeyed("store", term));
        }
        return journal;
    }

    @Test
    void aTailTornAtAnyByteLosesOnlyTheUnfinishedChange() throws IOException {
        Journal journal = withTerms(1);
        int whole = (int) Files.size(file());
        journal.record(new Change.Obeyed("store", 2));
        byte[] bytes = Files.readAllBytes(file());
        for (int length = whole; length < bytes.length - 1; length++) {
            Files.write(file(), Arrays.copyOf(bytes, length));
            Journal torn = open();
            assertThat(torn.terms()).containsEntry("store", 1L);
            torn.record(new Change.Obeyed("store", 3));
            assertThat(open().terms()).containsEntry("store", 3L);
        }
    }

    @Test
    void damageBeforeTheTailIsReportedAndLeftAlone() throws IOException {
        withTerms(2);
        String damaged = Files.readString(file()).replace("\"term\":1", "\"term\":7");
        Files.writeString(file(), damaged);
        assertThatThrownBy(this::open).hasMessageContaining("damaged at line 3");
        assertThat(file()).hasContent(damaged);
    }

    @Test
    void aNewerFormatIsRefused() throws IOException {
        Files.writeString(file(), "muster-journal 2\n");
        assertThatThrownBy(this::open).hasMessageContaining("newer muster-agent");
    }

    @Test
    void staysSmallAndPrivate() throws IOException {
        Journal journal = withTerms(0);
        for (int round = 0; round < 200; round++) {
            journal.record(new Change.Roster("digest" + round, "x".repeat(10_000)));
        }
        assertThat(Files.size(file())).isLessThan(400_000);
        assertThat(open().roster().orElseThrow().digest()).isEqualTo("digest199");
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(file())))
                .isEqualTo("rw-------");
    }

    @Test
    void whatIsForgottenStaysForgottenAfterARestart(@TempDir Path folder) throws IOException {
        JournalFile file = JournalFile.at(folder.resolve("journal"));
        Journal journal = Journal.read(file);
        journal.restart(new Change.Born("c", "pin", "key", List.of(), null));
        for (String id : List.of("for/a/admit", "for/a/evict", "for/b/admit")) {
            journal.record(new Change.Stepped(
                    StepResult.started(
                                    Task.plain(id, Task.Scope.DELEGATED, Task.Action.command(List.of()), Map.of(), 1))
                            .with(id.endsWith("admit") ? StepResult.Status.DONE : StepResult.Status.RUNNING, ""),
                    false));
        }

        journal.forget("for/a/");

        assertThat(Journal.read(file).step("for/a/admit")).isEmpty();
        assertThat(Journal.read(file).step("for/a/evict")).as("still running").isPresent();
        assertThat(Journal.read(file).step("for/b/admit")).isPresent();
    }
}
