package muster.e2e.lab;

import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The released programs, built from git history. */
public enum Release {
    FIRST("0.1.0"),
    SECOND("0.2.0");

    private static final int NO_HISTORY = 3;
    private static final Map<String, Run> BUILDS = new HashMap<>();

    private final String version;

    Release(String version) {
        this.version = version;
    }

    /** The last, and in a {@link LongRun} all of them. */
    static List<Release> tried() {
        return Boolean.getBoolean("muster.long") ? List.of(values()) : List.of(SECOND);
    }

    public String version() {
        return version;
    }

    /** Skips the test where the history is absent, as in a shallow clone or a source archive. */
    public Path checkout() {
        synchronized (BUILDS) {
            Run build = BUILDS.computeIfAbsent(
                    version,
                    wanted -> new Run(
                                    new ProcessBuilder(
                                            Lab.ROOT.resolve("scripts/released").toString(), wanted),
                                    "")
                            .ended(Duration.ofMinutes(9)));
            Needs.evenInCi(build.code() != NO_HISTORY, build.err().strip());
            return Path.of(build.ok().out().strip());
        }
    }

    /** A host that is off, with this release's agent on today's runtime, and no Docker. */
    public void build(Lab lab, Hosts hosts, String node) {
        hosts.build(
                node,
                lab.muster("user-data", "--role", lab.roleOf(node), "--node", node)
                        .ok()
                        .out());
        hosts.omitDocker(node);
        lab.exec(
                        "",
                        "sh",
                        "-ec",
                        """
                mkdir "$0"; cd "$0"; tar -xzf "$1"; cd muster-agent
                cp "$2/bin/muster-agent" bin/; cp "$2/systemd/muster-agent.service" systemd/
                cp "$2/lib/launch.sh" "$2/agent/target/muster-agent.jar" "$2/agent/target/muster-agent.classes" lib/
                """,
                        hosts.disk(node) + "/opt",
                        Packages.file(Hosts.TARBALL).toString(),
                        checkout().toString())
                .ok();
    }
}
