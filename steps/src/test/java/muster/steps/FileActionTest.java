package muster.steps;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import muster.protocol.Message;
import muster.protocol.Task;
import muster.protocol.util.Threads;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Root's file steps in the home of {@code nobody}, beside a vault that only root can enter. */
class FileActionTest {
    private static final int RACES = 400;

    @TempDir
    Path folder;

    private final StringBuilder fetched = new StringBuilder();

    @BeforeEach
    void makeAHomeAndAVault() throws Exception {
        Assumptions.assumeTrue(Tasks.ROOT);
        shell("""
                chmod 755 . && mkdir -m 700 vault && echo for root alone >vault/file
                mkdir -p home/real && echo its own >home/real/file && ln -s ../vault home/link && chown -Rh nobody home
                """);
    }

    @Test
    void ownersAndSpecialModesAreSetInAFolderThatIsHeld() throws Exception {
        run(new Task.Action(Task.Kind.WRITE, "x", List.of(), "home/new/deep/../file", 02750, "nobody:nogroup"));
        assertThat(shell("stat -c '%a %U:%G' home/new/file; ls -A home/new"))
                .isEqualTo("2750 nobody:nogroup\ndeep\nfile\n");
    }

    @Test
    void aLinkInTheFilesOwnPlaceIsReplacedAndNotFollowed() throws Exception {
        shell("ln -s ../vault/file home/keys && chown -h nobody home/keys");
        run(Tasks.file(Task.Kind.WRITE, "home/keys", 0).action());
        assertThat(shell("cat vault/file home/keys")).isEqualTo("for root alone\ncontent");
    }

    @Test
    void errorsNameTheRealPath() throws Exception {
        shell("ln -s loop home/loop");
        Map.of(
                        "home/real/file/below",
                        "home/real/file: a file is in the way",
                        "home/loop/x",
                        "home/loop is in a loop",
                        "home/link/x",
                        "home/link is a symbolic link that belongs to nobody")
                .forEach((path, error) -> assertThatThrownBy(
                                () -> run(Tasks.file(Task.Kind.WRITE, path, 0).action()))
                        .hasMessageContaining(error));
    }

    @ParameterizedTest
    @CsvSource({"WRITE, home/swapped/made/file", "WRITE, home/swapped/file", "SEND, home/swapped/file"})
    void aFolderThatIsSwappedForALinkMeanwhileLeadsNowhere(Task.Kind kind, String path) throws Exception {
        AtomicBoolean racing = new AtomicBoolean(true);
        Thread swapper = Threads.start("swapper", () -> {
            while (racing.get()) {
                Stream.of("real", "link").forEach(this::swapInAndOut);
            }
        });
        try {
            for (int race = 0; race < RACES; race++) {
                try {
                    run(Tasks.file(kind, path, 0).action());
                } catch (IOException refused) {
                    assertThat(refused).hasMessageNotContaining("/proc/");
                }
            }
        } finally {
            racing.set(false);
            swapper.join();
        }
        assertThat(shell("ls -A vault; cat vault/file; stat -c %a vault")).isEqualTo("file\nfor root alone\n700\n");
        assertThat(fetched).doesNotContain("root");
    }

    @Test
    void aPipeInTheNameOfWhatWasSeenHoldsUpNoOtherStep() throws Exception {
        shell("mkfifo home/pipe");
        SafePaths paths = SafePaths.trustingRoot();
        try (Held home = paths.folder(folder.resolve("home"), false)) {
            Inode real = Inode.of(folder.resolve("home/real"));
            assertThatThrownBy(() -> paths.enter(home, "pipe", real)).isInstanceOf(IOException.class);

            Inode file = Inode.of(folder.resolve("home/real/file"));
            Thread stuck = Threads.start(
                    "stuck",
                    () -> assertThatThrownBy(() -> paths.enter(home, "pipe", file))
                            .hasMessageContaining("swapped"));
            Awaitility.await()
                    .until(() -> Stream.of(stuck.getStackTrace())
                            .anyMatch(frame -> frame.getMethodName().equals("open0")));
            run(Tasks.file(Task.Kind.SEND, "home/real/file", 0).action());
            assertThat(fetched).contains("its own");

            FileChannel writer =
                    FileChannel.open(folder.resolve("home/pipe"), StandardOpenOption.READ, StandardOpenOption.WRITE);
            stuck.join();
            writer.close();
        }
    }

    private void swapInAndOut(String name) {
        Path swapped = folder.resolve("home/swapped");
        try {
            // Root may have made a folder there while the name was free.
            if (Files.exists(swapped, LinkOption.NOFOLLOW_LINKS)) {
                Files.move(swapped, folder.resolve("home/" + UUID.randomUUID()), StandardCopyOption.ATOMIC_MOVE);
            }
            Files.move(folder.resolve("home/" + name), swapped, StandardCopyOption.ATOMIC_MOVE);
            LockSupport.parkNanos(ThreadLocalRandom.current().nextLong(400_000));
            Files.move(swapped, folder.resolve("home/" + name), StandardCopyOption.ATOMIC_MOVE);
        } catch (IOException ignored) {
            // It lost this race, and tries again.
        }
    }

    private void run(Task.Action action) throws IOException {
        FileTransport collector = new FileTransport() {
            @Override
            public Receipt ask(Message.FileRequest.Verb verb, String name, long offset, int length, String data) {
                return millis -> new Message.FileReply(0, List.of(), new byte[0], null);
            }

            @Override
            public Receipt put(long offset, byte[] piece) {
                fetched.append(new String(piece, UTF_8));
                return ask(Message.FileRequest.Verb.PUT, "", offset, 0, "");
            }
        };
        new FileAction(action, folder, SafePaths.trustingRoot(), collector, 60_000).run();
    }

    private String shell(String text) throws Exception {
        Process process = new ProcessBuilder("sh", "-ec", text)
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        assertThat(process.waitFor()).as(output).isZero();
        return output;
    }

    @ParameterizedTest
    @CsvSource({"1777, shared/token", "1777, shared/app/token", "3775, shared/token"})
    void aStrangersFileInASharedFolderGetsNeitherTheContentNorItsMode(String mode, String path) throws Exception {
        shell("mkdir -m " + mode + " shared && install -o nobody -d shared/app && install -o nobody -m 666 /dev/null "
                + path);
        run(new Task.Action(Task.Kind.WRITE, "secret", List.of(), path, 0600, null, Task.ModeRule.KEEP));
        assertThat(shell("stat -c '%a %U' " + path)).isEqualTo("600 root\n");
    }

    @Test
    void aKeptModeIsNotSetIdForANewOwner() throws Exception {
        shell("chmod 4755 home/real/file");
        run(new Task.Action(Task.Kind.WRITE, "new", List.of(), "home/real/file", 0600, "root", Task.ModeRule.KEEP));
        assertThat(shell("stat -c '%a %U' home/real/file")).isEqualTo("755 root\n");
    }

    @Test
    void aLinkThatIsReplacedPassesOnItsTargetsModeToKeep() throws Exception {
        shell("install -m 644 /dev/null stub && ln -s stub resolv.conf");
        run(new Task.Action(Task.Kind.WRITE, "new", List.of(), "resolv.conf", 0600, null, Task.ModeRule.KEEP));
        assertThat(shell("stat -c '%a %F' resolv.conf")).isEqualTo("644 regular file\n");
    }
}
