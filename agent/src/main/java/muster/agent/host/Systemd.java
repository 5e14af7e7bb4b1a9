package muster.agent.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import muster.protocol.util.SafeFiles;
import org.jspecify.annotations.Nullable;

/** What the agent asks of systemd. It does nothing unless its unit sets {@code MUSTER_UNIT}. */
final class Systemd {
    private static final Pattern POWER_OFF = Pattern.compile("(?m)^\\s*\\d+\\s+(poweroff|halt)\\.target\\s+start\\b");

    private final @Nullable String unit = System.getenv("MUSTER_UNIT");
    private final Consumer<String> log;
    private List<String> ordered = List.of();

    Systemd(Consumer<String> log) {
        this.log = log;
    }

    /** A reboot, a restart and a power-off all arrive as SIGTERM; only the job queue tells them apart. */
    boolean isPoweringOff() {
        return unit != null
                && POWER_OFF
                        .matcher(systemctl("list-jobs", "--no-legend", "--plain", "--full"))
                        .find();
    }

    /** Units stop in the reverse of their start order, so coming after them is stopping before them. */
    synchronized void stopBefore(List<String> units) {
        if (unit == null || units.equals(ordered)) {
            return;
        }
        Path dropIn = Path.of("/etc/systemd/system", unit + ".d", "leave-needs.conf");
        String text = "# Written by muster-agent from the plan's leave_needs.\n[Unit]\nAfter=" + String.join(" ", units)
                + "\n";
        try {
            if (!Files.exists(dropIn) || !Files.readString(dropIn).equals(text)) {
                Files.createDirectories(SafeFiles.folderOf(dropIn));
                SafeFiles.write(dropIn, text.getBytes(UTF_8));
                Files.setPosixFilePermissions(dropIn, PosixFilePermissions.fromString("rw-r--r--"));
                systemctl("daemon-reload");
            }
            ordered = units;
        } catch (IOException e) {
            log.accept("cannot order the agent after " + units + ": " + SafeFiles.describe(e));
        }
    }

    private String systemctl(String... arguments) {
        List<String> command = new ArrayList<>(List.of("timeout", "10", "systemctl"));
        command.addAll(List.of(arguments));
        try (InputStream out =
                new ProcessBuilder(command).redirectErrorStream(true).start().getInputStream()) {
            return new String(out.readAllBytes(), UTF_8);
        } catch (IOException e) {
            log.accept("cannot run systemctl: " + SafeFiles.describe(e));
            return "";
        }
    }
}
