package muster.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.UUID;
import java.util.stream.Stream;
import muster.protocol.Message;
import muster.protocol.Message.FileRequest.Verb;
import muster.protocol.Task;
import muster.protocol.util.Digests;
import muster.protocol.util.Pieces;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Windows and batches, against a coordinator that answers only when it is waited for. */
class TransferTest {
    private static final int[] SIZES = {0, 1, Pieces.BYTES - 1, Pieces.BYTES, Pieces.BYTES + 1, 11 * Pieces.BYTES};

    @TempDir
    Path folder;

    private final Map<String, byte[]> source = new TreeMap<>();
    private final List<Message.FileEntry> listed =
            new ArrayList<>(List.of(new Message.FileEntry("", true, false, 0, "")));
    private final List<String> downloaded = new ArrayList<>();
    private final ByteArrayOutputStream uploaded = new ByteArrayOutputStream();
    private String announced = "";
    private int underway;
    private int mostUnderway;

    @Test
    void aFolderOfManyBatchesArrivesWholeAndOnlyWhatDiffersIsSentAgain() throws IOException {
        for (int number = 0; number < 150; number++) {
            offer("file" + number, number % 10 == 0 ? SIZES[number / 10 % SIZES.length] : number);
        }

        assertThat(run(Task.Kind.RECEIVE, "copy")).startsWith("wrote 150 files");

        assertThat(mostUnderway).isBetween(8, 80);
        Files.write(folder.resolve("copy/file7"), new byte[7]);
        Files.delete(folder.resolve("copy/file149"));
        Files.setLastModifiedTime(
                Files.createFile(folder.resolve("copy/.muster-" + UUID.randomUUID() + ".tmp")), FileTime.fromMillis(0));
        downloaded.clear();
        assertThat(run(Task.Kind.RECEIVE, "copy")).startsWith("wrote 2 files");
        assertThat(downloaded).containsExactly("file7", "file149");
        assertThat(namesIn("copy")).containsExactlyInAnyOrderElementsOf(source.keySet());
        source.forEach(
                (name, content) -> assertThat(folder.resolve("copy/" + name)).hasBinaryContent(content));
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 99, 100, 101})
    void aSourceThatChangesMeanwhileLeavesNoDraftAndNoWrongFile(int newSize) throws IOException {
        Stream.of("a", "b", "c").forEach(name -> offer(name, 100));
        source.put("b", newSize == 100 ? new byte[100] : Arrays.copyOf(source.get("b"), newSize));
        Files.writeString(Files.createDirectory(folder.resolve("copy")).resolve("b"), "earlier");

        assertThatThrownBy(() -> run(Task.Kind.RECEIVE, "copy")).hasMessageContaining("copy/b changed while");

        assertThat(namesIn("copy")).containsExactly("b");
        assertThat(folder.resolve("copy/b")).hasContent("earlier");
    }

    @Test
    void piecesArePutEightAtATime() throws IOException {
        for (int size : SIZES) {
            byte[] content = offer("file", size);
            Files.write(folder.resolve("file"), content);
            uploaded.reset();

            run(Task.Kind.SEND, "file");

            assertThat(uploaded.toByteArray()).isEqualTo(content);
            assertThat(announced).isEqualTo(Digests.hex(content));
        }
        assertThat(mostUnderway).isEqualTo(8);
    }

    @Test
    void whatWasFetchedIsAdoptedOnlyIfItIsWholeAndNobodyElsesFile() throws IOException {
        Destination destination = Destination.ofFetch(SafePaths.trustingRoot(), warning -> {});
        Path target = folder.resolve("target");
        byte[] content = offer("part", 100);
        String sum = Digests.hex(content);

        Files.write(folder.resolve("part"), new byte[100]);
        assertThatThrownBy(() -> destination.adopt(target, "part", sum, false)).hasMessageContaining("its checksum");
        Files.createLink(folder.resolve("part"), Files.write(folder.resolve("theirs"), content));
        assertThatThrownBy(() -> destination.adopt(target, "part", sum, false)).hasMessageContaining("was swapped");
        Files.createSymbolicLink(folder.resolve("part"), folder.resolve("theirs"));
        assertThatThrownBy(() -> destination.adopt(target, "part", sum, false)).isInstanceOf(IOException.class);
        Files.delete(folder.resolve("part"));
        assertThat(namesIn(".")).containsExactly("theirs");

        Files.write(folder.resolve("part"), content);
        destination.adopt(target, "part", sum, true);
        assertThat(target).hasBinaryContent(content).isExecutable();
        assertThat(namesIn(".")).containsExactlyInAnyOrder("theirs", "target");
    }

    private byte[] offer(String name, int size) {
        byte[] content = new byte[size];
        new Random(listed.size()).nextBytes(content);
        source.put(name, content);
        listed.add(new Message.FileEntry(name, false, false, size, Digests.hex(content)));
        return content;
    }

    private List<String> namesIn(String name) throws IOException {
        try (Stream<Path> files = Files.list(folder.resolve(name))) {
            return files.map(file -> file.getFileName().toString()).toList();
        }
    }

    private String run(Task.Kind kind, String path) throws IOException {
        FileTransport coordinator = new FileTransport() {
            @Override
            public Receipt ask(Verb verb, String name, long offset, int length, String data) {
                announced = data;
                if (verb != Verb.GET) {
                    return later(() -> {}, new byte[0]);
                }
                downloaded.add(name);
                byte[] content = source.get(name);
                int end = (int) Math.min(content.length, offset + length);
                return later(() -> {}, Arrays.copyOfRange(content, (int) offset, end));
            }

            @Override
            public Receipt put(long offset, byte[] piece) {
                return later(() -> uploaded.writeBytes(piece), new byte[0]);
            }
        };
        return new FileAction(Tasks.file(kind, path, 0).action(), folder, SafePaths.trustingRoot(), coordinator, 60_000)
                .run();
    }

    private FileTransport.Receipt later(Runnable effect, byte[] data) {
        mostUnderway = Math.max(mostUnderway, ++underway);
        return millis -> {
            underway--;
            effect.run();
            return new Message.FileReply(0, listed, data, null);
        };
    }
}
