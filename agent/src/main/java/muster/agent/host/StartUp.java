package muster.agent.host;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import muster.protocol.Boot;
import muster.protocol.util.Json;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/**
 * Watches the machine start up, until it has settled. The agent's unit cannot simply come after cloud-init's: that starts
 * it, and a cloud-init that hung would leave nobody to say so.
 */
final class StartUp {
    private static final long POLL_MILLIS = 400;

    /** A shutdown that is further off, as a nightly one is, has nothing to do with this start. */
    private static final Duration SOON = Duration.ofMinutes(10);

    private static final Path CLOUD_INIT_RESULT = Path.of("/run/cloud-init/result.json");
    private static final Path SCHEDULED_SHUTDOWN = Path.of("/run/systemd/shutdown/scheduled");
    private static final Pattern CLOUD_INIT_UNIT = Pattern.compile("cloud-(init.*|config|final)\\.service");
    private static final Pattern CLOUD_INIT_COMMAND = Pattern.compile("\\S+ \\S*/cloud-init (modules|--all-stages).*");

    /** Timers start these on a new machine, and they hold the package manager's lock. */
    private static final Pattern UPDATES = Pattern.compile("(apt-daily|dnf-automatic).*\\.service");

    /** The files that cloud-init leaves, as far as they matter here. */
    private record Result(Verdict v1) {}

    private record Verdict(List<String> errors) {}

    /** @param since on the clock of {@link #now} */
    private record Finding(boolean failed, String detail, long since) {}

    private final Systemd systemd;
    private final long watchedSince = now();
    private volatile @Nullable Finding finding;

    StartUp(Systemd systemd) {
        this.systemd = systemd;
    }

    Optional<Boot> boot() {
        return Optional.ofNullable(finding)
                .map(found -> new Boot(found.failed(), found.detail(), now() - found.since()));
    }

    /** The first look is over when this returns. A machine that has settled stays so. */
    void watch(Runnable changed) {
        Runnable look = () -> {
            Finding next = look().orElse(null);
            if (!Objects.equals(next, finding)) {
                finding = next;
                changed.run();
            }
        };
        if (systemd.runsTheAgent()) {
            look.run();
        }
        if (isUnderway()) {
            Threads.start("start-up", () -> {
                while (isUnderway() && Threads.sleep(POLL_MILLIS)) {
                    look.run();
                }
            });
        }
    }

    private boolean isUnderway() {
        return boot().filter(boot -> !boot.failed()).isPresent();
    }

    /** In the order in which a start-up hands over from one to the next, so that none slips between two questions. */
    private Optional<Finding> look() {
        return ofSystemd()
                .or(() -> ofPowerState().or(this::ofShutdown).map(what -> new Finding(false, what, watchedSince)))
                .or(() -> failureOfCloudInit().map(what -> new Finding(true, what, watchedSince)));
    }

    private Optional<Finding> ofSystemd() {
        String state = systemd.state();
        List<String> units = systemd.startingUnits();
        if (Set.of("running", "degraded", "maintenance", "stopping").contains(state)) {
            return units.stream()
                    .filter(UPDATES.asMatchPredicate())
                    .findFirst()
                    .map(unit -> new Finding(false, unit + " is updating packages", watchedSince));
        }
        String detail = units.stream().anyMatch(CLOUD_INIT_UNIT.asMatchPredicate())
                ? "cloud-init is still running"
                : units.isEmpty() ? "systemd is still starting" : "systemd is waiting for " + Text.names(units);
        return Optional.of(new Finding(false, detail, systemd.startedAt().orElse(watchedSince)));
    }

    /** For {@code power_state}, cloud-init leaves a process behind that acts once it has ended itself. */
    private static Optional<String> ofPowerState() {
        return ProcessHandle.allProcesses()
                .filter(process -> process.info()
                        .commandLine()
                        .filter(CLOUD_INIT_COMMAND.asMatchPredicate())
                        .isPresent())
                .findAny()
                .map(unused -> "cloud-init is still running");
    }

    private Optional<String> ofShutdown() {
        return isShutdownDue() || systemd.isShuttingDown()
                ? Optional.of("it is about to restart or power off")
                : Optional.empty();
    }

    private static boolean isShutdownDue() {
        try {
            return Files.readAllLines(SCHEDULED_SHUTDOWN).stream()
                    .filter(line -> line.matches("USEC=\\d{1,18}"))
                    .map(line -> Instant.ofEpochMilli(Long.parseLong(line.substring("USEC=".length())) / 1_000))
                    .anyMatch(Instant.now().plus(SOON)::isAfter);
        } catch (IOException e) {
            return false;
        }
    }

    /** What it calls recoverable, such as a deprecated key, is not among these errors. */
    private static Optional<String> failureOfCloudInit() {
        try {
            return Json.read(Files.readAllBytes(CLOUD_INIT_RESULT), Result.class).v1().errors().stream()
                    .reduce((first, next) -> first + "; " + next)
                    .map(error -> "cloud-init failed: " + Text.shorten(Text.printable(error), 400));
        } catch (IOException e) {
            // It is not installed, or is switched off.
            return Optional.empty();
        }
    }

    /** Milliseconds on the clock that systemd calls monotonic. */
    private static long now() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime());
    }
}
