package muster.steps;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import muster.protocol.Task;
import muster.protocol.util.Text;

/** Tells which limit of the system ended a step's process, since the shell's own words name neither it nor the cause. */
final class SystemLimits {

    /** A quarter of the usual stack. */
    private static final int ALL_STRINGS = 2 << 20;

    private static final int KILLED = 137;
    private static final int OUT_OF_TIME = 152;
    private static final int FILE_TOO_LARGE = 153;
    private static final String ELSEWHERE = "; pass it with `stdin`, or in a file";

    private record Value(String what, int bytes) {}

    private final long killsBefore = memoryKills();

    /** For a process that could not be started. */
    static Optional<String> ofStart(Launcher launcher, int code) {
        // Shells differ in how they report a failed exec.
        if (code != 2 && code != 126 && code != 127) {
            return Optional.empty();
        }
        List<Value> values = new ArrayList<>();
        launcher.context()
                .env()
                .forEach(
                        (name, value) -> values.add(new Value("its `env` variable " + name, size(name + "=" + value))));
        for (int index = 0; index < launcher.argv().size(); index++) {
            values.add(new Value(
                    "word " + (index + 1) + " of its command (the list in `run`, or the `interpreter` and its text)",
                    size(launcher.argv().get(index))));
        }
        Value largest = Collections.max(values, Comparator.comparingInt(Value::bytes));
        long all = values.stream().mapToLong(Value::bytes).sum();
        if (largest.bytes() > Task.MAX_ARGUMENT_BYTES) {
            return Optional.of(largest.what() + " has " + largest.bytes()
                    + " bytes, over the system's limit of 128 KiB for one" + ELSEWHERE);
        }
        return Optional.of("its `env` and arguments have " + all
                        + " bytes, over the system's limit of 2 MiB for all. The largest is " + largest.what()
                        + ELSEWHERE)
                .filter(unused -> all > ALL_STRINGS - (16 << 10));
    }

    /** The end of a sentence, for one that was started after this was made; often empty. */
    String ofEnd(int code) {
        String where = "; see /etc/security/limits.conf and the agent's unit";
        return switch (code) {
            case OUT_OF_TIME -> ", at the limit of processor time (`ulimit -t`)" + where;
            case FILE_TOO_LARGE -> ", at the limit of a file's size (`ulimit -f`)" + where;
            case KILLED ->
                memoryKills() > killsBefore ? ", while the kernel was killing processes for want of memory" : "";
            default -> "";
        };
    }

    private static int size(String text) {
        return Text.toBytes(text).length + 1;
    }

    private static long memoryKills() {
        try (Stream<String> lines = Files.lines(Path.of("/proc/vmstat"))) {
            return lines.filter(line -> line.startsWith("oom_kill "))
                    .mapToLong(line -> Long.parseLong(line.substring(line.indexOf(' ') + 1)))
                    .sum();
        } catch (IOException e) {
            return 0;
        }
    }
}
