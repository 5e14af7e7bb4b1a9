package muster.coordinator;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.codec.TooLongFrameException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import muster.coordinator.plan.NodeListReader;
import muster.coordinator.plan.Plan;
import muster.coordinator.plan.PlanReader;
import muster.coordinator.plan.PlanSource;
import muster.coordinator.plan.Problems;
import muster.protocol.link.FrameCodec;
import muster.protocol.util.Digests;
import muster.protocol.util.Text;
import muster.protocol.util.TextFiles;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Jazzer, seeded, on the readers of untrusted input. {@code -Dmuster.fuzzRuns=1000000} goes on for longer. */
@Tag("slow")
public class FuzzTest {
    private static final Plan PLAN = PlanReader.read(new PlanSource("plan", "cluster: c\nroles: {r: {}}", Map.of()));

    @ParameterizedTest
    @ValueSource(strings = {"frame", "plan"})
    void noInputCausesAnythingButARefusal(String target, @TempDir Path folder)
            throws IOException, InterruptedException {
        Path corpus = Files.createDirectory(folder.resolve("corpus"));
        List<String> samples = target.equals("frame")
                ? Files.readAllLines(Path.of("src/test/resources/frames.jsonl"))
                : List.of(
                        Resources.text("demo.yaml"),
                        "cluster: c\n" + Resources.text("starter.yaml"),
                        Files.readString(Path.of("../examples/ci-runner/muster.yaml")),
                        "n1: {role: r, address: '[::1]:7', id: a}");
        for (String sample : samples) {
            Files.writeString(corpus.resolve(Digests.of(sample)), sample);
        }
        Path log = folder.resolve("log");
        Process jazzer = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-Xmx256m",
                        "-XX:+UseSerialGC",
                        "-XX:TieredStopAtLevel=1",
                        "-Dio.netty.noUnsafe=true",
                        "-Dio.netty.allocator.type=unpooled",
                        "-cp",
                        System.getProperty("java.class.path"),
                        "com.code_intelligence.jazzer.Jazzer",
                        "--target_class=" + (target.equals("frame") ? Frames.class : Plans.class).getName(),
                        "--instrumentation_includes=muster.**:org.snakeyaml.**",
                        "--custom_hook_includes=muster.**:org.snakeyaml.**",
                        "-seed=1",
                        "-max_len=4096",
                        "-runs=" + Integer.getInteger("muster.fuzzRuns", 10_000),
                        corpus.toString())
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        int code = jazzer.waitFor();
        String printed = Text.fromBytes(Files.readAllBytes(log));
        assertThat(code)
                .as(printed.substring(Math.max(0, printed.length() - 4_000)))
                .isZero();
        assertThat(printed).containsPattern("Done \\d+ runs");
    }

    /** As a raw stream, and as the body of a well-formed frame. */
    public static final class Frames {
        public static void fuzzerTestOneInput(byte[] data) {
            for (byte[] stream : List.of(
                    data,
                    ByteBuffer.allocate(4 + data.length)
                            .putInt(data.length)
                            .put(data)
                            .array())) {
                try {
                    new EmbeddedChannel(new FrameCodec()).writeInbound(Unpooled.wrappedBuffer(stream));
                } catch (DecoderException e) {
                    if (!(e instanceof TooLongFrameException) && !(e.getCause() instanceof IOException)) {
                        throw e;
                    }
                }
            }
        }
    }

    /** As a plan, and as a node list. */
    public static final class Plans {
        public static void fuzzerTestOneInput(byte[] data) {
            for (Consumer<String> reader : List.<Consumer<String>>of(
                    text -> PlanReader.read(new PlanSource("plan", text, Map.of())),
                    text -> NodeListReader.read("nodes", text, PLAN, new Problems()))) {
                try {
                    reader.accept(TextFiles.read(new ByteArrayInputStream(data), "input"));
                } catch (IOException | MusterException ignored) {
                    // A refusal with a message is the right answer.
                }
            }
        }
    }
}
