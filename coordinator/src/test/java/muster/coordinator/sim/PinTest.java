package muster.coordinator.sim;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Holds the engine's behaviour still while its code moves. */
class PinTest {
    private static final Path EXPECTED = Path.of("src/test/resources/pins.txt");

    /** Prints the digests; or, given a kind and a seed, what they are of. */
    public static void main(String[] args) {
        if (args.length == 0) {
            lines().forEach(System.out::println);
        } else {
            Pin pin = pinOf(args[0], Integer.parseInt(args[1]));
            (args.length > 2 ? pin.writes : pin.outward).forEach(System.out::println);
        }
    }

    @Test
    void everySeedDoesWhatItDid() throws IOException {
        assertThat(lines()).isEqualTo(Files.readAllLines(EXPECTED));
    }

    private static List<String> lines() {
        return IntStream.range(0, Integer.getInteger("pins", 4_000))
                .parallel()
                .mapToObj(index -> {
                    String kind = index % 2 == 0 ? "sim" : "walk";
                    return kind + " " + index / 2 + " " + pinOf(kind, index / 2).digests();
                })
                .toList();
    }

    private static Pin pinOf(String kind, int seed) {
        return kind.equals("sim") ? Simulation.pinOf(seed) : new Walk(seed).run();
    }
}
