package muster.coordinator.cli;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import muster.coordinator.MusterException;
import muster.protocol.util.Durations;
import muster.protocol.util.Text;
import org.jspecify.annotations.Nullable;

/** The MUSTER_ variables, and who runs the command on which machine. */
public final class Environment {
    private Environment() {}

    public static @Nullable String variable(String name) {
        String value = System.getenv("MUSTER_" + name);
        return value == null || value.isBlank() ? null : value;
    }

    public static Duration duration(@Nullable Duration option, String name, Duration standard) {
        String text = variable(name);
        if (option != null || text == null) {
            return requireNonNullElse(option, standard);
        }
        return text.equals("0")
                ? Duration.ZERO
                : Durations.parse(text)
                        .orElseThrow(() ->
                                MusterException.usage("MUSTER_" + name + " must be a length of time such as 30s"));
    }

    /** Somebody can see a question and answer it. The launcher says so, since Java 17 cannot tell the streams apart. */
    public static boolean hasTerminal() {
        return List.of(System.getProperty("muster.tty", "").split(",", -1)).containsAll(List.of("in", "err"));
    }

    public static String operator() {
        return Text.printable(System.getProperty("user.name") + "@" + hostName());
    }

    public static String hostName() {
        try {
            Path kernel = Path.of("/proc/sys/kernel/hostname");
            return Files.exists(kernel)
                    ? Files.readString(kernel).strip()
                    : System.getProperty("muster.host", "localhost");
        } catch (IOException e) {
            return "localhost";
        }
    }
}
