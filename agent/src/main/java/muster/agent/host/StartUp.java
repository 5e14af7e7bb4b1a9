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
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import org.jspecify.annotations.Nullable;

/**
 * Watches the machine start up, until it has settled. The agent's unit cannot simply come after cloud-init's: that starts
 * it, and a cloud-init that hung would leave nobody to say so.
 */
final class StartUp {
    private static final long SHORTEST_POLL_MILLIS = 400;
    private static final long LONGEST_POLL_MILLIS = 60_000;

    /** A start that had lasted this long before the agent came is not given its time afresh. */
    private static final Duration STUCK = Duration.ofHours(1);

    /** A shutdown that is further off, as a nightly one is, has nothing to do with this start. */
    private static final Duration SOON = Duration.ofMinutes(10);

    private static final Path SCHEDULED_SHUTDOWN = Path.of("/run/systemd/shutdown/scheduled");
    private static final Pattern CLOUD_INIT_UNIT = Pattern.compile("cloud-(init.*|config|final)\\.service");
    private static final Pattern CLOUD_INIT_COMMAND = Pattern.compile("\\S+ \\S*/cloud-init (modules|--all-stages).*");

    /** Timers start these on a new machine, and they hold the package manager's lock. */
    private static final Pattern UPDATES = Pattern.compile("(apt-daily|dnf-automatic).*\\.service");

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
                while (isUnderway() && Threads.sleep(pollMillis())) {
                    look.run();
                }
            });
        }
    }

    /** Some start-up scripts never end. */
    private long pollMillis() {
        return Math.max(SHORTEST_POLL_MILLIS, Math.min(LONGEST_POLL_MILLIS, (now() - watchedSince) / 100));
    }

    private boolean isUnderway() {
        return boot().filter(boot -> !boot.failed()).isPresent();
    }

    /** In the order in which a start-up hands over from one to the next, so that none slips between two questions. */
    private Optional<Finding> look() {
        return ofSystemd()
                .or(() -> ofPowerState().or(this::ofShutdown).map(what -> new Finding(false, what, watchedSince)))
                .or(() -> new CloudInit(Path.of("/")).failure().map(what -> new Finding(true, what, watchedSince)));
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
        long startedAt = systemd.startedAt().orElse(watchedSince);
        return Optional.of(
                new Finding(false, detail, watchedSince - startedAt > STUCK.toMillis() ? startedAt : watchedSince));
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

    /** Milliseconds on the clock that systemd calls monotonic. */
    private static long now() {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime());
    }
}
