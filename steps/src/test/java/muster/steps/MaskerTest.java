package muster.steps;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;

class MaskerTest {
    @Property(seed = "1")
    void noSecretSurvivesWhereverItStands(
            @ForAll("secrets") List<String> secrets, @ForAll("filler") List<String> filler) {
        Masker masker = new Masker();
        secrets.forEach(masker::add);
        String line = IntStream.range(0, filler.size())
                .mapToObj(index -> filler.get(index) + secrets.get(index % secrets.size()))
                .collect(Collectors.joining());
        assertThat(masker.mask(line)).doesNotContain(secrets);
    }

    @Property(seed = "2")
    void textWithNoSecretIsLeftAlone(@ForAll("secrets") List<String> secrets, @ForAll String line) {
        Masker masker = new Masker();
        secrets.forEach(masker::add);
        assertThat(masker.mask(line).equals(line)).isEqualTo(secrets.stream().noneMatch(line::contains));
    }

    @Property(seed = "3", tries = 100)
    void aSecretIsNotSplitWhenALongLineIsCut(@ForAll("secrets") List<String> secrets, @ForAll long seed) {
        Masker masker = new Masker();
        secrets.forEach(masker::add);
        Random random = new Random(seed);
        String line = random.ints(400, 0, 40)
                .mapToObj(gap -> "-".repeat(gap / 2 * (int) (seed & 1)) + secrets.get(gap % secrets.size()))
                .collect(Collectors.joining());
        StringBuilder held = new StringBuilder();
        StringBuilder shown = new StringBuilder();
        for (int from = 0; from < line.length(); from += 1_500) {
            shown.append(masker.maskFront(held.append(line, from, Math.min(line.length(), from + 1_500))));
        }
        assertThat(shown + masker.mask(held.toString())).matches("[-*]*");
    }

    @Property(seed = "4")
    void anyBytesSurviveAsText(@ForAll byte[] bytes) throws IOException {
        assertThat(Text.toBytes(Json.read(Json.bytes(Text.fromBytes(bytes)), String.class)))
                .isEqualTo(bytes);
        assertThat(Text.printable(Text.fromBytes(bytes))).doesNotContainPattern("\\p{Cc}");
    }

    @Provide
    Arbitrary<List<String>> secrets() {
        return Arbitraries.strings()
                .withChars("ab$\\\u00e9")
                .ofMinLength(4)
                .ofMaxLength(12)
                .list()
                .ofMinSize(1)
                .ofMaxSize(4);
    }

    @Provide
    Arbitrary<List<String>> filler() {
        return Arbitraries.strings()
                .withChars("ab \u00e9")
                .ofMaxLength(6)
                .list()
                .ofMaxSize(8);
    }
}
