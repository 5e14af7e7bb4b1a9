package muster.coordinator.transcript;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Plays each file of {@code src/test/resources/transcripts}. A file is blocks parted by blank lines: commands, a line of
 * {@code ----}, and all that they must bring about. {@link Scene} lists the commands.
 */
class TranscriptTest {
    private static final Path FOLDER = Path.of("src/test/resources/transcripts");
    private static final String RULE = "----\n";

    static List<String> files() throws IOException {
        try (Stream<Path> files = Files.list(FOLDER)) {
            return files.map(file -> file.getFileName().toString()).sorted().toList();
        }
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("files")
    @Timeout(value = 2, unit = TimeUnit.MINUTES, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
    void itGoesAsWritten(String name, @TempDir Path folder) throws IOException {
        Path file = FOLDER.resolve(name);
        List<String> played = new ArrayList<>();
        try (Scene scene = new Scene(folder)) {
            for (String block : Files.readString(file).split("(?<=\n)\n+")) {
                String commands = block.contains(RULE) ? block.substring(0, block.indexOf(RULE)) : block;
                played.add(commands + RULE + play(scene, commands));
            }
        }
        String actual = String.join("\n", played);
        if (Boolean.getBoolean("muster.rewrite")) {
            Files.writeString(file, actual);
        }
        assertThat(file)
                .as("if the change is meant, run again with -Dmuster.rewrite and read the diff")
                .hasContent(actual);
    }

    /** Indented lines belong to the command above them. */
    private static String play(Scene scene, String commands) throws IOException {
        for (String command : commands.split("\n(?! )")) {
            String[] parts = command.split("\n", 2);
            if (!command.startsWith("#")) {
                scene.perform(parts[0], parts.length > 1 ? parts[1].stripIndent() + "\n" : "");
            }
        }
        return scene.takeOutput();
    }
}
