package muster.agent.host;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.stream.IntStream;
import muster.steps.Masker;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MaskBookTest {
    @TempDir
    Path folder;

    @Test
    void aSecretIsMaskedAfterARestartAndIsNotOnDisk() throws IOException {
        String longLine = "0123456789abcdef".repeat(100) + "end";
        open(new Masker()).remember(List.of("first line\nsecond\tline\n", "pin", longLine), true);

        Masker restarted = new Masker();
        open(restarted);

        assertThat(restarted.mask("a first line, second line, pin, pinned")).isEqualTo("a ***, ***, ***, pinned");
        assertThat(restarted.mask("<" + longLine + ">")).isEqualTo("<***>");
        assertThat(Files.readString(folder.resolve("masks"))).doesNotContain("first", "second", "0123456789abcdef");
    }

    @Test
    void aTornLineCostsNoOtherAndTokensDoNotPushOutWhatWasGiven() throws IOException {
        open(new Masker()).remember(List.of("given-once"), true);
        Files.writeString(folder.resolve("masks"), "{\"print\":{\"sta", StandardOpenOption.APPEND);
        MaskBook book = open(new Masker());
        for (int batch = 0; batch < 4; batch++) {
            book.remember(
                    IntStream.range(batch * MaskBook.KEPT, (batch + 1) * MaskBook.KEPT)
                            .mapToObj(number -> "token-" + number + "-x")
                            .toList(),
                    false);
        }

        Masker restarted = new Masker();
        open(restarted);

        assertThat(restarted.mask("given-once token-7999-x")).isEqualTo("*** ***");
        assertThat(Files.readAllLines(folder.resolve("masks"))).hasSizeLessThanOrEqualTo(3 * MaskBook.KEPT);
    }

    private MaskBook open(Masker masker) throws IOException {
        return new MaskBook(folder.resolve("masks"), masker);
    }
}
