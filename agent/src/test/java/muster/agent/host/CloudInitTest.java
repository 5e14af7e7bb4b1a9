package muster.agent.host;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CloudInitTest {
    private static final String BOOT = "util.py[DEBUG]: Cloud-init v. 22.4.2 running 'init-local' at Sat, 02 Jan 2027";
    private static final String SCRIPTS = "handlers.py[DEBUG]: finish: modules-final/config-scripts-user: ";
    private static final String FAILED = SCRIPTS + "FAIL: running config-scripts-user with frequency once-per-instance";
    private static final String SKIPPED = SCRIPTS + "SUCCESS: config-scripts-user previously ran";
    private static final String RAN = SCRIPTS + "SUCCESS: config-scripts-user ran successfully";
    private static final String POWER_STATE = "util.py[DEBUG]: Forked child 7 who will run callback run_after_pid_gone";

    @TempDir
    Path root;

    @Test
    void aFailureOutlastsTheRestartThatCloudInitMakes() throws IOException {
        assertThat(failureIn(BOOT, FAILED, POWER_STATE, BOOT, SKIPPED))
                .contains("cloud-init failed: scripts-user, before its power_state restarted the machine");
    }

    @Test
    void anyOtherRestartEndsItAndSoDoesANewMachineFromTheSameDisk() throws IOException {
        assertThat(failureIn(BOOT, FAILED, BOOT, SKIPPED)).isEmpty();
        assertThat(failureIn(BOOT, FAILED, POWER_STATE, BOOT, SKIPPED, BOOT, SKIPPED))
                .isEmpty();
        assertThat(failureIn(BOOT, FAILED, POWER_STATE, BOOT, RAN)).isEmpty();
    }

    private Optional<String> failureIn(String... lines) throws IOException {
        Files.writeString(
                Files.createDirectories(root.resolve("var/log")).resolve("cloud-init.log"), String.join("\n", lines));
        return new CloudInit(root).failure();
    }
}
