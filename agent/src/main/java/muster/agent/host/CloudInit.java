package muster.agent.host;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import muster.protocol.util.Json;
import muster.protocol.util.Text;

/** How cloud-init's work on this machine ended, by the files that it leaves under a root folder. */
record CloudInit(Path root) {
    private static final Pattern MODULE_ENDED = Pattern.compile("finish: \\S+/config-([\\w-]+): (FAIL|SUCCESS): (.*)");

    private record Result(Verdict v1) {}

    private record Verdict(List<String> errors) {}

    /** What it calls recoverable, such as a deprecated key, is no failure. */
    Optional<String> failure() {
        return ofThisBoot()
                .or(this::beforeItsOwnRestart)
                .map(error -> "cloud-init failed: " + Text.shorten(Text.printable(error), 400));
    }

    private Optional<String> ofThisBoot() {
        try {
            return Json.read(Files.readAllBytes(root.resolve("run/cloud-init/result.json")), Result.class)
                    .v1()
                    .errors()
                    .stream()
                    .reduce((first, next) -> first + "; " + next);
        } catch (IOException e) {
            // It is not installed, or is switched off.
            return Optional.empty();
        }
    }

    /**
     * {@code power_state} restarts the machine whatever has failed, and the next boot skips those modules and reports
     * success. Only the log still knows. Any other restart is somebody's word that the machine will do.
     */
    private Optional<String> beforeItsOwnRestart() {
        Set<String> failed = new LinkedHashSet<>();
        Set<String> carried = Set.of();
        Set<String> skipped = new LinkedHashSet<>();
        boolean restarts = false;
        try (BufferedReader log = Files.newBufferedReader(root.resolve("var/log/cloud-init.log"), ISO_8859_1)) {
            for (String line = log.readLine(); line != null; line = log.readLine()) {
                if (line.contains(" running 'init-local' at ")) {
                    carried = restarts ? Set.copyOf(failed) : Set.of();
                    failed.clear();
                    skipped.clear();
                    restarts = false;
                }
                restarts |= line.contains("who will run callback run_after_pid_gone");
                Matcher module = MODULE_ENDED.matcher(line);
                if (!module.find()) {
                    continue;
                }
                if (module.group(2).equals("FAIL")) {
                    failed.add(module.group(1));
                } else if (module.group(3).contains("previously ran") && carried.contains(module.group(1))) {
                    skipped.add(module.group(1));
                }
            }
        } catch (IOException e) {
            return Optional.empty();
        }
        return skipped.isEmpty()
                ? Optional.empty()
                : Optional.of(String.join(", ", skipped) + ", before its power_state restarted the machine");
    }
}
