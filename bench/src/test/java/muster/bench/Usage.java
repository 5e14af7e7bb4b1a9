package muster.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import muster.e2e.lab.Lab;
import muster.e2e.lab.Run;
import muster.e2e.lab.Wait;
import muster.protocol.util.Threads;

/** What a process costs, as Linux counts it. */
final class Usage {
    private Usage() {}

    /** @param field {@code VmRSS} for now, or {@code VmHWM} for the peak */
    static double megabytes(Run process, String field) throws IOException {
        return Files.readAllLines(Path.of("/proc/" + process.handle().pid() + "/status")).stream()
                        .filter(line -> line.startsWith(field + ":"))
                        .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")))
                        .sum()
                * 1_024
                / 1e6;
    }

    /** The rest is pages of files, which the system can drop. */
    static String memory(Run process) throws IOException {
        return String.format(
                Locale.ROOT,
                "%.1f MB resident, of which %.1f MB is private",
                megabytes(process, "VmRSS"),
                megabytes(process, "RssAnon"));
    }

    static double cpuSeconds(Run process) {
        return process.handle().info().totalCpuDuration().orElseThrow().toMillis() / 1e3;
    }

    /** After a full collection. */
    static double liveHeapMegabytes(Run process) {
        String[] words = Run.of(
                        Path.of(Lab.JAVA).resolveSibling("jcmd").toString(),
                        String.valueOf(process.handle().pid()),
                        "GC.class_histogram")
                .ok()
                .out()
                .strip()
                .split("\\s+");
        return Long.parseLong(words[words.length - 1]) / 1e6;
    }

    /** Until the processes together use under a twentieth of a core for a second. */
    static void awaitIdle(List<Run> processes) {
        Wait.until("the processes to idle", () -> {
            double before = processes.stream().mapToDouble(Usage::cpuSeconds).sum();
            Threads.sleep(1_000);
            return processes.stream().mapToDouble(Usage::cpuSeconds).sum() - before < 0.05;
        });
    }
}
