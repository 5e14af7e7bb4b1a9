package muster.agent.host;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import muster.protocol.util.SafeFiles;
import org.jspecify.annotations.Nullable;

/** What the agent asks of systemd. It does nothing unless its unit sets {@code MUSTER_UNIT}. */
final class Systemd {
    private static final Pattern POWER_OFF = Pattern.compile("(?m)^\\s*\\d+\\s+(poweroff|halt)\\.target\\s+start\\b");

    private static final Pattern STARTING = Pattern.compile("(?m)^\\s*\\d+\\s+(\\S+)\\s+start\\s+running\\b");

    private final @Nullable String unit = System.getenv("MUSTER_UNIT");
    private final Consumer<String> log;
    private List<String> ordered = List.of();

    Systemd(Consumer<String> log) {
        this.log = log;
    }

    boolean runsTheAgent() {
        return unit != null;
    }

    /** A reboot, a restart and a power-off all arrive as SIGTERM; only the job queue tells them apart. */
    boolean isPoweringOff() {
        return unit != null && POWER_OFF.matcher(jobs()).find();
    }

    boolean isRestartingTheAgent() {
        return unit != null
                && Pattern.compile("\\s" + Pattern.quote(unit) + "\\s+restart\\b")
                        .matcher(jobs())
                        .find();
    }

    /** As {@code is-system-running} has it. */
    String state() {
        return systemctl("is-system-running").strip();
    }

    List<String> startingUnits() {
        return STARTING.matcher(jobs())
                .results()
                .map(job -> job.group(1))
                .sorted()
                .toList();
    }

    /** In milliseconds, on the monotonic clock. */
    Optional<Long> startedAt() {
        return Optional.of(systemctl("show", "--value", "--property", "UserspaceTimestampMonotonic")
                        .strip())
                .filter(micros -> micros.matches("\\d{1,18}"))
                .map(micros -> Long.parseLong(micros) / 1_000);
    }

    /** Programs may ask logind for a few seconds' grace, during which systemd itself knows nothing of it. */
    boolean isShuttingDown() {
        return run("loginctl", "show-session", "--property", "PreparingForShutdown")
                        .contains("=yes")
                || state().equals("stopping");
    }

    /** It would restart the agent in mid-step, and every voter's daemon at once, whenever a library is upgraded. */
    void keepNeedrestartOff() {
        try {
            if (unit != null) {
                keep(
                        Path.of("/etc/needrestart/conf.d/muster-agent.conf"),
                        "# Written by muster-agent.\n$nrconf{override_rc}{qr(^muster-)} = 0;\n");
            }
        } catch (IOException e) {
            log.accept("cannot keep needrestart from restarting the agent: " + SafeFiles.describe(e));
        }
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
            if (keep(dropIn, text)) {
                systemctl("daemon-reload");
            }
            ordered = units;
        } catch (IOException e) {
            log.accept("cannot order the agent after " + units + ": " + SafeFiles.describe(e));
        }
    }

    /** Returns whether it had to write. */
    private static boolean keep(Path file, String text) throws IOException {
        if (Files.exists(file) && Files.readString(file).equals(text)) {
            return false;
        }
        Files.createDirectories(SafeFiles.folderOf(file));
        SafeFiles.write(file, text.getBytes(UTF_8));
        Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-r--r--"));
        return true;
    }

    private String jobs() {
        return systemctl("list-jobs", "--no-legend", "--plain", "--full");
    }

    private String systemctl(String... arguments) {
        return run("systemctl", arguments);
    }

    private String run(String program, String... arguments) {
        List<String> command = new ArrayList<>(List.of("timeout", "10", program));
        command.addAll(List.of(arguments));
        try (InputStream out =
                new ProcessBuilder(command).redirectErrorStream(true).start().getInputStream()) {
            return new String(out.readAllBytes(), UTF_8);
        } catch (IOException e) {
            log.accept("cannot run " + program + ": " + SafeFiles.describe(e));
            return "";
        }
    }
}
