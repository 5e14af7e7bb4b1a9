package muster.coordinator.boot;

import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import muster.coordinator.Exit;
import muster.coordinator.MusterException;
import muster.protocol.Version;
import muster.protocol.util.SafeFiles;
import muster.protocol.util.Text;
import muster.protocol.util.Threads;
import muster.steps.Checksum;

/** Finds the agent that fits a machine: in {@code MUSTER_AGENTS}, beside a packaged muster, or by building it in a checkout. */
public final class AgentArchives {
    private static final String PLAIN = "noruntime";
    private static final long MAX_BYTES = 256L << 20;
    /** A server outlives changes to these files. */
    private static final long REMEMBERED_NANOS = TimeUnit.MINUTES.toNanos(1);

    private record Known(CompletableFuture<AgentArchive> archive, long since) {}

    private final Map<String, Known> known = new HashMap<>();
    private final ExecutorService workers = Threads.pool("agent-archives", 3);

    /** Fails with a {@link MusterException} that says why there is none. */
    public CompletableFuture<AgentArchive> forMachine(String machine) {
        CompletableFuture<AgentArchive> own =
                switch (machine) {
                    case "x86_64", "amd64" -> find("linux-amd64");
                    case "aarch64", "arm64" -> find("linux-arm64");
                    default ->
                        CompletableFuture.failedFuture(missing(
                                "agents with a runtime are for amd64 and arm64, not " + Text.printable(machine)));
                };
        return own.exceptionallyCompose(error -> {
            String why = reasonIn(error);
            return plain().handle((plain, alsoFailed) -> {
                if (plain == null) {
                    throw missing(why);
                }
                return new AgentArchive(plain.file(), plain.size(), plain.sha256(), why);
            });
        });
    }

    /** For a machine that has Java. */
    public CompletableFuture<AgentArchive> plain() {
        return find(PLAIN);
    }

    public static String reasonIn(Throwable error) {
        return String.valueOf(
                (error instanceof CompletionException && error.getCause() != null ? error.getCause() : error)
                        .getMessage());
    }

    private synchronized CompletableFuture<AgentArchive> find(String kind) {
        Known last = known.get(kind);
        if (last == null || (last.archive().isDone() && System.nanoTime() - last.since() > REMEMBERED_NANOS)) {
            last = new Known(CompletableFuture.supplyAsync(() -> read(kind), workers), System.nanoTime());
            known.put(kind, last);
        }
        return last.archive();
    }

    private static AgentArchive read(String kind) {
        try {
            Path file = locate(kind).toAbsolutePath();
            if (Files.size(file) > MAX_BYTES) {
                throw missing(file + " is over the limit of 256 MiB, and so is no agent");
            }
            return new AgentArchive(file, Files.size(file), Checksum.of(file), "");
        } catch (IOException e) {
            throw missing("this muster has no agent for " + kind + " (" + SafeFiles.describe(e)
                    + "). Use a packaged muster, or set MUSTER_AGENTS to the folder that scripts/package filled");
        }
    }

    private static Path locate(String kind) throws IOException {
        String name = "muster-agent-" + Version.RELEASE + "-" + kind + ".tar.gz";
        String chosen = System.getenv("MUSTER_AGENTS");
        if (chosen != null && !chosen.isBlank()) {
            return Path.of(chosen, name);
        }
        Path beside;
        try {
            beside = SafeFiles.folderOf(Path.of(AgentArchives.class
                    .getProtectionDomain()
                    .getCodeSource()
                    .getLocation()
                    .toURI()));
        } catch (URISyntaxException e) {
            throw new IOException(e);
        }
        Path builder = beside.resolve("../../scripts/agent-archive").normalize();
        return beside.endsWith("coordinator/target") && Files.exists(builder)
                ? build(builder, kind)
                : beside.resolve("agents").resolve(name);
    }

    private static Path build(Path builder, String kind) throws IOException {
        Process process = new ProcessBuilder("sh", builder.toString(), kind, Version.RELEASE)
                .redirectErrorStream(true)
                .start();
        process.getOutputStream().close();
        String last =
                Text.fromBytes(process.getInputStream().readAllBytes()).lines().reduce("", (earlier, later) -> later);
        if (process.onExit().join().exitValue() != 0) {
            throw missing("the agent for " + kind + " cannot be built: "
                    + Text.printable(last.replaceFirst("^find-jdk: ", "")));
        }
        return Path.of(last);
    }

    private static MusterException missing(String why) {
        return new MusterException(Exit.FAILED, why);
    }
}
