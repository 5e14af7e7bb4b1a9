package muster.coordinator.boot;

import java.nio.file.Path;

/**
 * A packed agent, ready to be sent.
 *
 * @param whyNoRuntime empty unless it stands in for one with a runtime, which could not be had
 */
public record AgentArchive(Path file, long size, String sha256, String whyNoRuntime) {
    public String megabytes() {
        return Math.max(1, Math.round(size / 1e6)) + " MB";
    }
}
