package muster.coordinator.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** The YAML library reads in pieces, and a character of two chars may lie across any of their ends. */
class UnicodeTest {
    private static final long SEED = Long.getLong("muster.seed", 1);
    private static final int PIECE = 1_024;

    /** All that YAML allows unescaped within a line. */
    private static final int[] PRINTABLE = IntStream.rangeClosed(' ', Character.MAX_CODE_POINT)
            .filter(point -> point <= '~'
                    || (point >= 0xA0 && point < 0xD800)
                    || (point >= 0xE000 && point <= 0xFFFD)
                    || point >= 0x10000)
            .filter(point -> point != 0xFEFF)
            .toArray();

    @Test
    void everyCharacterIsReadAsItWasWritten() {
        Random random = new Random(SEED);
        List<Integer> all = IntStream.of(PRINTABLE).boxed().collect(Collectors.toCollection(ArrayList::new));
        Collections.shuffle(all, random);
        for (int from = 0; from < all.size(); ) {
            int until = Math.min(all.size(), from + 1 + random.nextInt(3 * PIECE));
            requireReadBack(
                    all.subList(from, until).stream().map(Character::toString).collect(Collectors.joining()));
            from = until;
        }
    }

    @Test
    void aCharacterIsReadAtEveryOffset() {
        Random random = new Random(SEED);
        for (int offset = 0; offset <= 4 * PIECE + 64; offset++) {
            String wide = Character.toString(0x10000 + random.nextInt(0x100000));
            requireReadBack(
                    "x".repeat(offset) + wide + Character.toString(PRINTABLE[random.nextInt(PRINTABLE.length)]));
            assertThat(read("#" + "x".repeat(offset) + wide + "\nkey: " + wide)).isEqualTo(wide);
        }
    }

    @Test
    void aCharacterThatYamlForbidsIsNamedWithItsLine() {
        IntStream.concat(IntStream.range(0, 0xA0), IntStream.of(0xFFFE, 0xFFFF))
                .filter(point -> Arrays.binarySearch(PRINTABLE, point) < 0 && "\t\n\r\u0085".indexOf(point) < 0)
                .forEach(point -> assertThatThrownBy(
                                () -> read("# " + "x".repeat(PIECE - 9) + "\nkey: a" + Character.toString(point)))
                        .hasMessageContainingAll("plan:2: ", "%02X".formatted(point), "is not allowed"));
    }

    private static void requireReadBack(String value) {
        for (String text : List.of(
                "key: '" + value.replace("'", "''") + "'\n",
                "{\"key\": \"" + value.replace("\\", "\\\\").replace("\"", "\\\"") + "\"}",
                "key: |2-\n  " + value + "\n")) {
            assertThat(read(text)).as("seed %d", SEED).isEqualTo(value);
            assertThat(YamlSyntax.faultIn(text)).as("seed %d", SEED).isEmpty();
        }
    }

    private static String read(String text) {
        Problems problems = new Problems();
        return Fields.of(YamlParser.parse("plan", text, problems), "it", problems)
                .text("key")
                .orElseThrow();
    }
}
